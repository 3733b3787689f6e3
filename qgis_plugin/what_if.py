"""What if the sites stood elsewhere? An editable copy of a plan, and its score."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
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
from .result import Result
from .study import Study


def why_not(result: Result, run: int) -> str | None:
    if result.is_comparison:
        return "This is a comparison. On the Runs tab, choose the plan to change."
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


def snapshot(layer: Any, name: str) -> Features:
    """The layer as it is now, edits included, for another thread to read."""
    if not layer.featureCount():
        raise Problem("The plan has no sites left. Add one, or undo.")
    frozen = layer.materialize(QgsFeatureRequest())
    source = QgsProcessingFeatureSource(frozen, QgsProcessingContext())
    source.frozen = frozen  # the source does not own it
    return Features(name, source=source)


@dataclass(frozen=True)
class Scored:
    """`changes` has a row of texts for each headline figure: label, before, after and change."""

    result: Result
    changes: list[list[str]]


def score(
    study: Study, sites: Features, before: Result | None, folder: Path, feedback: Any
) -> Scored:
    """Write the sites, and their result under the study's assumptions, into a new folder."""
    folder = files.new_folder(folder)
    try:
        file = study.write(files.temporary_folder() / "study.toml")
        out = folder / f"{folder.name}.gpkg"
        paths = [file, sites.copy(folder, feedback), out, *([before.path] if before else [])]
        answer = engine.ask(["score", *map(str, paths)], feedback, "Scoring the plan")
        return Scored(Result.read(out), answer["changes"])
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
