"""Find the Pythons of this computer."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import process
from .errors import Problem

OLDEST = (3, 11)
_NAMES = ("python3.12", "python3.13", "python3.11", "python3.14", "python3", "python")
_OFF_THE_PATH = ("/opt/homebrew/bin", "/usr/local/bin")  # macOS starts QGIS with a short PATH


def inside(place: Path) -> Path | None:
    """The Python of an environment's folder. A file is taken to be the Python itself."""
    options = "", "bin/python3", "bin/python", "Scripts/python.exe", "python.exe"
    return next((place / option for option in options if (place / option).is_file()), None)


def installed(feedback: Any) -> Iterator[tuple[Path, tuple[int, ...]]]:
    """Each that starts, with its version."""
    for candidate in dict.fromkeys(candidates()):
        command = [str(candidate), "-I", "-c", "import sys; print(*sys.version_info[:2])"]
        version: tuple[int, ...] = ()
        with (
            suppress(Problem, ValueError),
            process.started(command, feedback, "Looking for Python") as child,
        ):
            version = tuple(map(int, " ".join(child.lines()).split()))
        if feedback.isCanceled():
            raise Problem("Cancelled.")
        if version:
            yield candidate, version


def candidates() -> list[Path]:
    """That of QGIS comes first. It is not `sys.executable`, which may be QGIS itself."""
    folders = [Path(sys.base_prefix), Path(sys.executable).parent]
    if "LOCALAPPDATA" in os.environ:  # QGIS for Windows starts with a PATH of its own
        for home in Path(os.environ["LOCALAPPDATA"], "Programs/Python"), Path("C:/Program Files"):
            folders += sorted(home.glob("Python3*"))
    search = os.pathsep.join([*os.get_exec_path(), *_OFF_THE_PATH])
    named = filter(None, (shutil.which(name, path=search) for name in _NAMES))
    return [*filter(None, map(inside, folders)), *map(Path, named)]
