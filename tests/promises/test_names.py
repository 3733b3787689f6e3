import json
import runpy
from pathlib import Path

SCRIPT = runpy.run_path(Path(__file__).parents[2] / "scripts" / "pin_names.py")
KEPT = json.loads(SCRIPT["FILE"].read_text(encoding="utf-8"))


def pairs(groups):
    return {
        (group, name) for group, names in groups.items() if group != "required" for name in names
    }


def test_no_released_name_is_gone():
    assert not pairs(KEPT) - pairs(SCRIPT["names"]())


def test_every_public_name_is_pinned():
    assert not pairs(SCRIPT["names"]()) - pairs(KEPT), "Run scripts/pin_names.py"


def test_no_key_has_become_required():
    assert SCRIPT["required"]() <= set(KEPT["required"])
