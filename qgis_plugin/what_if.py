"""What if the sites stood elsewhere? An editable copy of a plan, and the study that scores it."""

from __future__ import annotations

import math
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
)
from qgis.PyQt.QtXml import QDomDocument

from . import engine, files, groups
from .errors import Problem
from .inputs import Features
from .result import Result, formatted
from .study import Study

# These describe the file of candidates, or choose among its rows, so they do not fit the copy.
_OF_THE_CANDIDATES = (
    *("layer", "encoding", "decimal", "crs", "x", "y", "name", "run", "unique", "where"),
    *("required", "existing", "max_moves"),
)


def why_not(result: Result, run: int) -> str | None:
    if not result.has_plan(run):
        return "This run has no plan to change."
    if "sites" not in result.meta["layers"] or not result.tool.tables("sites"):
        return "This result has no sites to change."
    return None


def has_fixed_travel(study: Study) -> bool:
    """A travel matrix knows its sites by name, so it would not notice that one has moved."""
    return "matrix.path" in study.values


def editable_copy(result: Result, run: int, sites: Any) -> Any:
    """The whole plan, whatever filter the user has put on its layer, in that layer's style."""
    whole = groups.open_layer(result, "sites", "What-if sites")
    copy = whole.materialize(QgsFeatureRequest().setFilterExpression(f'"run" = {run}'))
    style, kinds = QDomDocument(), QgsMapLayer.StyleCategory
    sites.exportNamedStyle(style)
    copy.importNamedStyle(style, kinds.Symbology | kinds.Labeling)
    if copy.labeling() is not None:  # other captions may hold figures, which a change outdates
        labels = copy.labeling().settings()
        labels.fieldName = "name"
        copy.labeling().setSettings(labels)
    return copy


def snapshot(layer: Any, name: str) -> tuple[Features, list[str]]:
    """The layer as it is now, edits included, for another thread to read. And its fields."""
    if not layer.featureCount():
        raise Problem("The plan has no sites left. Add one, or undo.")
    frozen = layer.materialize(QgsFeatureRequest())
    source = QgsProcessingFeatureSource(frozen, QgsProcessingContext())
    source.frozen = frozen  # the source does not own it
    return Features(name, source=source), layer.fields().names()


def scoring(study: Study, sites: Path, fields: list[str]) -> Study:
    """The study with every table of sites read from this file, and nothing left to choose."""
    tool, values = study.tool, dict(study.values)
    for table in tool.tables("sites"):
        for key, option in tool.options.items():
            if option.table != table:
                continue
            given = values.get(key, option.default)
            if option.name in _OF_THE_CANDIDATES or option.name.startswith(
                ("required_", "existing_")
            ):
                values.pop(key, None)
            elif option.kind in ("column", "number_or_column") and given is not None:
                values[key] = _in_the_plan(option.name, given, fields)
        values[f"{table}.path"] = sites
    if "evaluate" in tool.options:
        values["evaluate"] = True
    return replace(study, values=values)


def _in_the_plan(name: str, given: Any, fields: list[str]) -> Any:
    """The plan's own field for an option, or else the user's, which a clash may have renamed."""
    return next((field for field in (name, f"input_{given}") if field in fields), given)


def score(study: Study, sites: Features, fields: list[str], folder: Path, feedback: Any) -> Result:
    """Write the sites, their study and its result into a new folder."""
    folder = files.new_folder(folder)
    try:
        study = scoring(study, sites.copy(folder, feedback), fields)
        file, out = study.write(folder / "study.toml"), folder / f"{folder.name}.gpkg"
        engine.ask(["score", str(file), str(out)], feedback, "Scoring the plan")
        return Result.read(out)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


@dataclass(frozen=True)
class Change:
    """One headline figure, as text."""

    label: str
    before: str
    after: str
    change: str


def changes(before: Result, after: Result) -> list[Change]:
    found = []
    for figure in after.figures():
        old, new = (result.rows[0].get(figure["field"]) for result in (before, after))
        form, change = figure["format"], ""
        if isinstance(old, (int, float)) and isinstance(new, (int, float)):
            size = formatted(abs(new - old), form.lstrip("+") or "g").replace("%", " pts")
            sign = "+" if new > old else "\N{MINUS SIGN}"
            change = "none" if math.isclose(new, old) else sign + size
        found.append(Change(figure["label"], formatted(old, form), formatted(new, form), change))
    return found
