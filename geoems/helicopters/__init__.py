"""How does this fleet cope with real calls, and which fleet is best?"""

from geoems.tools import entry_point

run = entry_point("helicopters")
__all__ = ["run"]
