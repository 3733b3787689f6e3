import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_options_page_is_current():
    page = runpy.run_path(ROOT / "scripts" / "options_page.py")["page"]()
    kept = (ROOT / "docs" / "options.md").read_text(encoding="utf-8")
    assert kept == page, "Run scripts/options_page.py"
