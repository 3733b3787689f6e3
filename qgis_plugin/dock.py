"""The geoems panel: set up, start a study, read its runs and try changes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject, QgsRectangle
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QWidget

from . import engine, files, groups
from .catalog import DEMOS, TOOLS
from .dialog import STUDIES, choose_file, open_dialog
from .engine_box import ActivityBox, EngineBox
from .errors import Problem
from .jobs import Job, tell
from .result import Result
from .runs_box import RunsBox
from .study import Study
from .what_if_box import WhatIfBox
from .widgets import button, combo, stack


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("geoems")
        self.setObjectName("geoems")
        self.iface, self.project = iface, QgsProject.instance()
        self.engine, self.activity, self.runs = EngineBox(), ActivityBox(), RunsBox(iface)
        self.what_if = WhatIfBox(iface, self.runs)
        self._folds = {
            title: _fold(title, part)
            for title, part in {
                "Engine": self.engine,
                "Start": self._start_box(),
                "Runs": self.runs,
                "What if": self.what_if,
            }.items()
        }
        self._folds["Engine"].setCollapsed(engine.why_not_ready() is None)
        body, self._scroll, whole = QWidget(), QScrollArea(), QWidget()
        stack(body, *self._folds.values())
        body.layout().addStretch()
        self._scroll.setWidget(body)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        stack(whole, self._scroll, self.activity)
        whole.layout().setContentsMargins(0, 0, 0, 0)
        whole.setMinimumWidth(
            body.minimumSizeHint().width() + 12 * self.fontMetrics().height() // 2
        )
        self.setWidget(whole)
        groups.EVENTS.added.connect(self._added)

    def _start_box(self) -> Any:
        self.tools, self.demos, box = combo(), combo(), QWidget()
        for name, tool in TOOLS.items():
            self.tools.addItem(tool.title, name)
        for name, tool_name in DEMOS.items():
            self.demos.addItem(f"{name}: {TOOLS[tool_name].title}", name)
        self.demo_button = button("Try Demo", self._try_demo, "Run a study on synthetic data")
        self.new_button = button("New Study…", lambda: open_dialog(TOOLS[self.tools.currentData()]))
        opening = button("Open Study…", self._open_study), button("Open Result…", self._open_result)
        stack(box, (self.demos, self.demo_button), (self.tools, self.new_button), opening)
        return box

    def open_study(self, path: Path) -> None:
        def read(feedback: Any) -> Study:
            return Study.read(path, feedback)

        Job("Read study", read, lambda study: open_dialog(study.tool, study), self._failed).start()

    def open_result(self, path: Path) -> None:
        try:
            result = Result.read(path)
            result.tool  # noqa: B018 - it refuses a tool that this version lacks
            groups.add(self.project, result)
        except Problem as problem:
            self._failed(problem)

    def _open_study(self) -> None:
        if path := choose_file(self, STUDIES):
            self.open_study(path)

    def _open_result(self) -> None:
        if path := choose_file(self, "Results (*.gpkg)"):
            self.open_result(path)

    def _try_demo(self) -> None:
        name, folder = self.demos.currentData(), files.temporary_folder()

        def run(feedback: Any) -> tuple[Result, Path]:
            study = Path(engine.ask(["demo", name, str(folder)], feedback)["path"])
            return Result.read(engine.run(study, folder / f"{name}-demo.gpkg", feedback)[0]), study

        Job(f"Demo {name}", run, lambda made: groups.add(self.project, *made), self._failed).start()

    def _failed(self, problem: Problem) -> None:
        if engine.why_not_ready():
            self.engine.refresh()
            self._folds["Engine"].setCollapsed(False)
        tell(self.iface.messageBar(), problem)

    def _added(self, group: Any) -> None:
        self.runs.refresh(group)
        self.setUserVisible(True)
        for title in "Engine", "Runs":
            self._folds[title].setCollapsed(title == "Engine")
        self._bring_into_view(group)
        if (result := self.runs.result) and (warnings := result.meta["warnings"]):
            more = f" The geoems panel has {len(warnings) - 1} more." if warnings[1:] else ""
            tell(self.iface.messageBar(), warnings[0] + more, Qgis.MessageLevel.Warning)

    def _bring_into_view(self, group: Any) -> None:
        """Zoom to a result, unless the user is looking at a part of it already."""
        canvas, layers = (
            self.iface.mapCanvas(),
            [each for each in groups.layers_of(group) if each.isSpatial()],
        )
        if not layers:
            return
        alone = len(self.project.mapLayers()) == len(groups.layers_of(group))
        if alone:
            self.project.setCrs(layers[0].crs())
        extent = QgsRectangle()
        for layer in layers:
            if layer.featureCount():
                extent.combineExtentWith(
                    canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
                )
        seen = canvas.extent()
        if alone or not seen.intersects(extent) or seen.height() > 4 * extent.height():
            extent.scale(1.05)
            canvas.setExtent(extent)
        canvas.refresh()


def _fold(title: str, part: Any) -> Any:
    box = QgsCollapsibleGroupBoxBasic(title)
    stack(box, part)
    part.layout().setContentsMargins(0, 0, 0, 0)
    return box
