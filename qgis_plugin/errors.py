"""The one error of the plugin. Its text names the cause and the cure."""

import re

from qgis.core import QgsProcessingException

# No subclass: Processing shows a traceback for any type but this very one.
Problem = QgsProcessingException


def unmarked(text: str) -> str:
    """The engine's text without its marks round the names that a report withholds."""
    return re.sub("«([^»]*)»", r"\1", text)
