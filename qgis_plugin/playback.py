"""Play a result's layers that have times, such as a simulated day, in the temporal controller."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsDateTimeRange, QgsInterval, QgsTemporalNavigationObject
from qgis.PyQt.QtCore import QTime
from qgis.PyQt.QtWidgets import QDockWidget

from . import groups

_STEP_MIN, _STEPS_A_SECOND = 2, 8  # as in the result's own project


def timed_layers(group: Any) -> list[Any]:
    layers = groups.layers_of(group)
    return [each for each in layers if each.temporalProperties().isActive() and each.featureCount()]


def play(iface: Any, group: Any) -> None:
    if not (layers := timed_layers(group)):
        return
    starts, ends = [], []
    for layer in layers:
        group.findLayer(layer).setItemVisibilityChecked(True)
        times, fields = layer.temporalProperties(), layer.fields()
        starts.append(layer.minimumValue(fields.indexOf(times.startField())))
        ends.append(layer.maximumValue(fields.indexOf(times.endField())))
    start = min(starts)
    start.setTime(QTime(start.time().hour(), 0))  # so that each step shows one position of a crew
    if panel := iface.mainWindow().findChild(QDockWidget, "Temporal Controller"):
        panel.show()
    clock = iface.mapCanvas().temporalController()
    clock.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    clock.setFrameDuration(QgsInterval(_STEP_MIN, Qgis.TemporalUnit.Minutes))
    clock.setTemporalExtents(QgsDateTimeRange(start, max(ends)))
    clock.setFramesPerSecond(_STEPS_A_SECOND)
    clock.rewindToStart()
    clock.playForward()
