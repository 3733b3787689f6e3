"""The options of the access tool."""

from geoems.options.base import ToolOptions, option
from geoems.options.tables import DemandLayer, Layer
from geoems.options.travel import TravelOptions


class AccessOptions(TravelOptions, ToolOptions):
    demand: DemandLayer = option(..., "Demand", "The people or calls to reach.", main=True)
    sites: Layer = option(..., "Sites", "The stations, bases or hospitals to score.", main=True)
