"""Write TOML. The engine reads it."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST_STEPS_UP = 2


class Verbatim(str):
    """TOML text that is written as it stands."""


def document(values: dict[str, Any], folder: Path | None = None) -> str:
    """Dotted keys as a study file. Paths near the folder are written relative to it."""
    sections: dict[str, list[str]] = {"": []}
    arrays = []
    for key, value in values.items():
        if is_array_of_tables(value):
            arrays += [[f"[[{key}]]", *_lines(table, folder)] for table in value]
        else:
            section, _, name = key.rpartition(".")
            sections.setdefault(section, [f"[{section}]"]).extend(_lines({name: value}, folder))
    return "\n".join("\n".join(lines) + "\n" for lines in [*sections.values(), *arrays] if lines)


def literal(value: Any, folder: Path | None = None) -> str:
    if isinstance(value, Verbatim):
        return str(value)
    if isinstance(value, Path):
        value = _shortest(value, folder)
    if isinstance(value, list):
        return "[" + ", ".join(literal(item, folder) for item in value) + "]"
    if isinstance(value, dict):
        pairs = (f"{bare(key)} = {literal(item, folder)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def bare(key: str) -> str:
    """One part of a key, in quotes if it needs them."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else literal(key)


def is_array_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _lines(values: dict[str, Any], folder: Path | None) -> list[str]:
    return [f"{key} = {literal(value, folder)}" for key, value in values.items()]


def _shortest(path: Path, folder: Path | None) -> str:
    with suppress(ValueError):  # on another drive
        if folder is not None:
            relative = Path(os.path.relpath(path.resolve(), folder.resolve()))
            if relative.parts.count("..") <= _MOST_STEPS_UP:
                return relative.as_posix()
    return path.as_posix()
