from geoems.cli import main

raise SystemExit(main())
