"""Which drone stations, fleets and zones, within a budget?"""

from geoems.tools import entry_point

run = entry_point("drones")
__all__ = ["run"]
