"""Travel on the ground, as a study's options describe it."""

from geoems.options.travel import Ground
from geoems.spatial.travel import Straight, Travel
from geoems.spatial.workspace import Workspace


def ground_travel(options: Ground, _workspace: Workspace) -> Travel:
    return Straight(options.speed_kmh, options.detour)
