"""The options of travel on the ground, which several tools share."""

from geoems.options.base import Options, option


class Ground(Options):
    speed_kmh: float = option(50, "Ground speed", "The mean speed of an ambulance.", gt=0, le=500)
    detour: float = option(
        1.25, "Detour factor", "Road distance divided by straight-line distance.", ge=1, le=10
    )
