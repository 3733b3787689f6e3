"""The panel's what-if: change the sites on the map, and see the figures before and after."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from . import files, groups, what_if
from .errors import Problem
from .jobs import Job
from .result import Result
from .runs_box import RunsBox
from .site_tool import SiteTool
from .study import Study
from .widgets import Note, Table, button, combo, stack

_MODES = {
    "move": "Drag a site to its new place.",
    "add": "Click where the new site should stand.",
    "remove": "Click a site to remove it.",
}


@dataclass
class _Trial:
    """One plan being changed.

    `before` is the unchanged plan, scored as each change is, so that a difference between the
    two comes from the change alone. `after` is the group of the latest change, which is
    `outdated` once the sites have changed again.
    """

    study: Study
    folder: Path
    origin: Any
    layer: Any
    tool: SiteTool
    job: Job | None = None
    before: Result | None = None
    after: Any = None
    waiting: bool = False
    outdated: bool = False


class WhatIfBox(QWidget):
    finished = pyqtSignal()

    def __init__(self, iface: Any, runs: RunsBox) -> None:
        super().__init__()
        self.iface, self.runs, self.project = iface, runs, QgsProject.instance()
        self.trial: _Trial | None = None
        self.subject, self.note, self.warnings = Note(), Note(), Note()
        self.table, self.roles = Table(figures=True), combo()
        self.start_button = button("Change This Plan", self.start, "Edit a copy of its sites")
        self.modes = {mode: button(mode.title(), partial(self.set_mode, mode)) for mode in _MODES}
        for mode in self.modes.values():
            mode.setCheckable(True)
        self.roles.setToolTip("What to add")
        self.roles.activated.connect(lambda: self.set_mode("add"))
        self.evaluate_button = button("Evaluate", self.evaluate, "Score the sites as they stand")
        values = button("Values…", self._show_values, "Change a capacity, a count or a name")
        self.controls = stack(
            QWidget(),
            (self.modes["move"], self.modes["remove"], values),
            (self.modes["add"], self.roles),
            (self.evaluate_button, button("Finish", self.finish)),
        )
        parts = self.start_button, self.controls, self.table, self.warnings, self.note
        stack(self, self.subject, *parts).layout().addStretch()
        runs.switched.connect(self._refresh)
        self.project.layersWillBeRemoved["QStringList"].connect(self._removing)
        self._refresh()

    def start(self) -> None:
        result, origin = self.runs.result, self.runs.group
        if result is None or (sites := groups.layer_named(origin, "sites")) is None:
            self.note.say("The plan's layer is no longer on the map.", warning=True)
            return
        run = groups.run_of(origin)
        layer = what_if.editable_copy(result, run, sites)
        self.project.addMapLayer(layer, False)
        self.project.layerTreeRoot().insertLayer(0, layer)
        _set_visible(origin, "sites", False)
        tool = SiteTool(self.iface.mapCanvas(), layer)
        tool.changed.connect(self._edited)
        layer.undoStack().indexChanged.connect(self._outdate)
        tool.deactivated.connect(self._show_mode)
        tool.activated.connect(self._show_mode)
        study, folder = result.study_of_run(run), result.writable_folder()
        self.trial = _Trial(study, folder / f"{result.path.stem}-what-if", origin, layer, tool)
        self.roles.clear()
        self.roles.addItems(list(dict.fromkeys(site["role"] for site in layer.getFeatures())))
        fixed = what_if.has_fixed_travel(study)
        for widget in self.modes["move"], self.modes["add"], self.roles:
            widget.setEnabled(not fixed)
        self._refresh()
        self.set_mode("remove" if fixed else "move")
        if fixed:
            self.note.say("A travel matrix knows no new places, so sites can only be removed.")
        self._score(self.trial, files.temporary_folder() / "before", self._scored_before)

    def set_mode(self, mode: str) -> None:
        if self.trial:
            self.trial.tool.mode, self.trial.tool.role = mode, self.roles.currentText()
            self.iface.setActiveLayer(self.trial.layer)
            self.iface.mapCanvas().setMapTool(self.trial.tool)
            self.note.say(_MODES[mode])
            self._show_mode()

    def evaluate(self) -> None:
        if (trial := self.trial) is None:
            return
        self.note.say("Evaluating…")
        trial.outdated = False
        self.evaluate_button.setEnabled(False)
        if trial.before is None:
            trial.waiting = True
        else:
            self._score(trial, trial.folder, self._scored_after)

    def finish(self, keep_layer: bool = False) -> None:
        """The latest change that was scored stays on the map, as a result like any other."""
        if (trial := self.trial) is None:
            return
        self.trial = None
        if trial.job:
            trial.job.abandon()
        if trial.tool.isActive():
            self.iface.actionPan().trigger()
        trial.tool.deleteLater()
        for group in trial.origin, trial.after:
            _set_visible(group, "sites", True)
        if not keep_layer:
            trial.layer.rollBack()
            self.project.removeMapLayer(trial.layer.id())
            self.runs.refresh(trial.after if _is_there(trial.after) else None)
            self.finished.emit()
        self._refresh()

    def _score(self, trial: _Trial, folder: Path, done: Any) -> None:
        try:
            sites = what_if.snapshot(trial.layer, "What-if sites")
        except Problem as problem:
            self._failed(problem)
            return
        work = partial(what_if.score, trial.study, sites, trial.before, folder)
        trial.job = Job("Evaluate", work, partial(done, trial), self._failed).start()

    def _scored_before(self, trial: _Trial, scored: what_if.Scored) -> None:
        trial.before = scored.result
        if trial.waiting:
            self.evaluate()

    def _scored_after(self, trial: _Trial, scored: what_if.Scored) -> None:
        result = scored.result
        if _is_there(trial.after):
            groups.remove(self.project, trial.after)
        trial.after = groups.put(self.project, result, None, at=1)
        groups.show_alone(self.project, trial.after)
        _set_visible(trial.after, "sites", False)
        self.table.fill(["", "Before", "After", "Change"], scored.changes)
        self.note.say(" ".join(result.runs[0]["finding"]))
        self.table.setEnabled(True)
        if trial.outdated:
            self._outdate()
        self.warnings.say("\n\n".join(result.meta["warnings"]), warning=True)
        self.evaluate_button.setEnabled(True)

    def _failed(self, problem: Problem) -> None:
        if self.trial and self.trial.before is None:
            self.finish()
        self.table.fill([], [])
        self.note.say(problem, warning=True)
        self.evaluate_button.setEnabled(True)

    def _outdate(self, *_: Any) -> None:
        """Any edit counts: by the map tool, in the attribute table, or by undo."""
        if self.trial:
            self.trial.outdated = True
            self.table.setEnabled(False)
            self.note.say("The sites have changed. Press Evaluate.")

    def _edited(self, description: str) -> None:
        self.note.say(f"{description} Press Evaluate.")

    def _show_values(self) -> None:
        if self.trial:
            self.trial.layer.startEditing()
            self.iface.showAttributeTable(self.trial.layer)

    def _show_mode(self) -> None:
        tool = self.trial.tool if self.trial else None
        for mode, widget in self.modes.items():
            widget.setChecked(tool is not None and tool.isActive() and tool.mode == mode)

    def _removing(self, ids: list[str]) -> None:
        if self.trial and self.trial.layer.id() in ids:
            self.finish(keep_layer=True)

    def _refresh(self) -> None:
        self.controls.setVisible(self.trial is not None)
        self.start_button.setVisible(self.trial is None)
        if self.trial is None:
            result, group = self.runs.result, self.runs.group
            subject, reason = "", "Run a study or open a result first."
            if result is not None and _is_there(group):
                run = groups.run_of(group)
                subject = group.name() + (f", run {run}" if result.runs[1:] else "")
                reason = what_if.why_not(result, run) or ""
            self.subject.say(subject)
            self.start_button.setEnabled(not reason)
            self.evaluate_button.setEnabled(True)
            self.note.say(reason or "Move, add or remove sites, and see how the figures change.")
            self.warnings.say("")
            self.table.fill([], [])


def _is_there(group: Any) -> bool:
    return group is not None and not sip.isdeleted(group)


def _set_visible(group: Any, name: str, visible: bool) -> None:
    if _is_there(group) and (layer := groups.layer_named(group, name)) is not None:
        node = group.findLayer(layer.id())
        node.setItemVisibilityChecked(visible)
        node.setExpanded(visible)
