"""QGIS runs this with --code, so the tests get its real main window. See scripts/test_plugin.sh."""

import os
import sys
from pathlib import Path

from qgis.PyQt.QtCore import QTimer


def test():
    status = 1
    try:
        import pytest

        sys.stdout = sys.stderr = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
        given = Path(os.environ["GEOEMS_WORK"], "arguments").read_text().splitlines()
        status = pytest.main(["tests/qgis_plugin", *filter(None, given)])
    finally:
        os._exit(int(status))  # a normal exit would ask whether to save the project


QTimer.singleShot(0, test)
