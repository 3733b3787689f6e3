"""Find every route that brings a cell's patients to a centre in time."""

from dataclasses import dataclass

import numpy as np

from geoems.arrays import Floats
from geoems.errors import InputError
from geoems.spatial.travel import SLACK, Straight, Travel, Trips, distance_km
from geoems.trauma.options import Air, Ambulances, TraumaOptions
from geoems.trauma.problem import NONE, Routes

MAX_ROUTES = 2_000_000
_PAPER_GROUND_KM = 46  # the paper rounds 45.83 km up, and its benchmarks follow it


@dataclass(frozen=True)
class Limits:
    """The most driving (station, scene, centre) and flying (heliport, scene, centre) in time."""

    drive_min: float
    flight_km: float

    @classmethod
    def of(cls, options: TraumaOptions) -> "Limits":
        ground, air, paper = options.ground, options.air, Ambulances()
        drive_min = options.threshold_min - ground.load_min
        as_in_paper = (ground.speed_kmh, ground.load_min) == (paper.speed_kmh, paper.load_min)
        in_straight_lines = not (ground.roads or options.matrix) and ground.speed_factor == 1
        if as_in_paper and in_straight_lines and options.threshold_min == 60:
            drive_min = _PAPER_GROUND_KM / ground.speed_kmh * 60
        flight_min = options.threshold_min - _stages_min(air)
        return cls(drive_min, flight_min / 60 * air.speed_kmh)


def find_routes(
    options: TraumaOptions,
    travel: Travel,
    cells: Floats,
    centres: Floats,
    heliports: Floats,
    stations: Floats | None,
    given_min: Floats | None = None,
) -> Routes:
    """Ground routes, then air routes. As in the paper, nobody is flown where they can be driven.

    `given_min` holds the drives of a matrix made elsewhere, with a row for each cell.
    """
    limits, ground, air = Limits.of(options), options.ground, options.air
    if stations is None:
        kmh = ground.speed_kmh * ground.speed_factor
        to_scene_min = np.full(len(cells), ground.station_km / kmh * 60)
    else:
        to_scene_min = travel.nearest(stations, cells)[1]
    if given_min is None:
        drives = travel.within(cells, centres, limits.drive_min)
    else:
        drives = Trips.of(given_min)
    drive_min = to_scene_min[drives.origin] + drives.minutes
    in_time = drive_min <= limits.drive_min * SLACK
    drives, count = drives[in_time], int(in_time.sum())
    _require_few(count)
    by_ground = np.full(count, NONE), drive_min[in_time] + ground.load_min, np.zeros(count)
    found = [(drives.origin, drives.destination, *by_ground)]

    flight = Straight(air.speed_kmh)
    limit_min = limits.flight_km / air.speed_kmh * 60
    legs = flight.within(cells, centres, limit_min)
    driven = drives.origin * len(centres) + drives.destination
    legs = legs[~np.isin(legs.origin * len(centres) + legs.destination, driven)]
    for heliport, pad in enumerate(heliports):
        out_min = flight.minutes(distance_km(pad, cells))[legs.origin] + legs.minutes
        usable = out_min <= limit_min * SLACK
        cell, centre = legs.origin[usable], legs.destination[usable]
        travel_min = out_min[usable] + _stages_min(air)
        home_min = flight.minutes(distance_km(centres[centre], pad)) + air.refuel_min
        found.append(
            (cell, centre, np.full(len(cell), heliport), travel_min, travel_min + home_min)
        )
        _require_few(count := count + len(cell))
    return Routes(*map(np.concatenate, zip(*found, strict=True)))


def _stages_min(air: Air) -> float:
    return air.takeoff_min + air.load_min + air.handoff_min


def _require_few(routes: int) -> None:
    if routes > MAX_ROUTES:
        raise InputError(
            f"The study has more than the limit of {MAX_ROUTES:,} routes from a place of demand to "
            "a centre. Set or raise demand.cell_km, or use fewer candidate centres and heliports."
        )
