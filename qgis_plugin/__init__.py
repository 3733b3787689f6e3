"""The geoems plugin for QGIS. It imports only PyQGIS and the standard library of Python 3.9."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
