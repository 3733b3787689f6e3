"""Which sites, under the classic covering and median models?"""

from geoems.tools import entry_point

run = entry_point("locate")
__all__ = ["run"]
