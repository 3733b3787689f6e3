"""The map tool that moves, adds and removes sites. Each act is one step of QGIS's undo."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsFeature, QgsGeometry
from qgis.gui import QgsMapTool, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtWidgets import QMenu

_REACH_PIXELS = 10
_SAME_PLACE = 1e-6  # in the layer's units


class SiteTool(QgsMapTool):
    """`mode` is "move", "add" or "remove". A site that is added has the `role`."""

    changed = pyqtSignal(str)

    def __init__(self, canvas: Any, layer: Any) -> None:
        super().__init__(canvas)
        self.layer, self.mode, self.role = layer, "move", ""
        self._plan = list(layer.getFeatures())  # the last site of a role may be removed
        self._held: list[Any] = []
        self._marker: Any = None
        self._pressed_at: Any = None
        self.setCursor(QCursor(Qt.CursorShape.CrossCursor))

    def canvasPressEvent(self, event: Any) -> None:
        self._pressed_at = event.pos()
        if self.mode == "move" and event.button() == Qt.MouseButton.LeftButton:
            self._held = self._sites_at(event)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._held:
            if self._marker is None:
                self._marker = QgsVertexMarker(self.canvas())
                self._marker.setIconType(QgsVertexMarker.IconType.ICON_BOX)
                self._marker.setPenWidth(3)
            self._marker.setCenter(event.mapPoint())

    def canvasReleaseEvent(self, event: Any) -> None:
        held = self._held
        self._let_go()
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if self.mode == "add":
            self._add(self._place(event, []))
        elif self.mode == "remove":
            self._remove(self._sites_at(event))
        elif held and (event.pos() - self._pressed_at).manhattanLength() > 2:
            self._move(held, self._place(event, held))

    def deactivate(self) -> None:
        self._let_go()
        super().deactivate()

    def _move(self, sites: list[Any], place: Any) -> None:
        with self._editing(f"Moved {' and '.join(str(site['name']) for site in sites)}."):
            for site in sites:
                self.layer.changeGeometry(site.id(), place)

    def _add(self, place: Any) -> None:
        """It takes its capacity and the like from the nearest site of its role in the plan."""
        peers = [site for site in self._plan if site["role"] == self.role]
        model = min(peers, key=lambda site: site.geometry().distance(place))
        site = QgsFeature(self.layer.fields())
        for name in set(model.fields().names()) & set(self.layer.fields().names()):
            site[name] = model[name]
        number = 1 + max(each["site_id"] or 0 for each in [*self._plan, *self.layer.getFeatures()])
        site["site_id"], site["name"] = number, f"New {self.role} {number}"
        site.setGeometry(place)
        with self._editing(f"Added {site['name']}, with the values of {model['name']}."):
            self.layer.addFeature(site)

    def _remove(self, sites: list[Any]) -> None:
        if len(sites) > 1:
            sites = self.choose(sites)
        if sites:
            with self._editing(f"Removed {' and '.join(str(site['name']) for site in sites)}."):
                self.layer.deleteFeatures([site.id() for site in sites])

    def choose(self, sites: list[Any]) -> list[Any]:
        menu = QMenu(self.canvas())
        choices = {menu.addAction("Remove all here"): sites}
        for site in sites:
            choices[menu.addAction(f"Remove {site['name']}".replace("&", "&&"))] = [site]
        return choices.get(menu.exec(QCursor.pos()), [])

    @contextmanager
    def _editing(self, description: str) -> Iterator[None]:
        self.layer.startEditing()
        self.layer.beginEditCommand(description)
        yield
        self.layer.endEditCommand()
        self.layer.triggerRepaint()
        self.changed.emit(description)

    def _sites_at(self, event: Any) -> list[Any]:
        """The nearest site in reach, with any that share its place, such as a rooftop pad."""

        def pixels(site: Any) -> float:
            point = self.toMapCoordinates(self.layer, site.geometry().asPoint())
            return float(point.distance(event.mapPoint()) / self.canvas().mapUnitsPerPixel())

        sites = [site for site in self.layer.getFeatures() if site.hasGeometry()]
        nearest = min(sites, key=pixels, default=None)
        if nearest is None or pixels(nearest) > _REACH_PIXELS:
            return []
        return [s for s in sites if s.geometry().distance(nearest.geometry()) <= _SAME_PLACE]

    def _place(self, event: Any, moving: list[Any]) -> Any:
        """Where the pointer is, or exactly on a site of another role that it is over."""
        roles = {site["role"] for site in moving} or {self.role}
        under = self._sites_at(event)
        if under and not roles & {site["role"] for site in under}:
            return under[0].geometry()
        return QgsGeometry.fromPointXY(self.toLayerCoordinates(self.layer, event.snapPoint()))

    def _let_go(self) -> None:
        if self._marker is not None:
            self.canvas().scene().removeItem(self._marker)
        self._held, self._marker = [], None
