"""One run's inputs: the places on the map, and the problem that they make."""

from dataclasses import dataclass

import numpy as np

from geoems.arrays import Bools, Floats
from geoems.compute.sites import SiteRules
from geoems.errors import InputError, counted, some
from geoems.log import Log
from geoems.options.base import Options
from geoems.spatial.demand import Demand
from geoems.spatial.ground import ground_travel, report_off_road
from geoems.spatial.matrix import read_matrix
from geoems.spatial.places import Places
from geoems.spatial.sites import Sites, chosen, read_sites
from geoems.spatial.workspace import Workspace
from geoems.trauma.options import Air, Ambulances, TraumaOptions
from geoems.trauma.problem import NONE, Problem, Routes
from geoems.trauma.routes import find_routes


@dataclass(frozen=True)
class Case:
    """The problem's heliports are the stand-alone `heliports`, then the rooftop pads.

    `today` holds the centres and helicopters of the existing plan, or of the plan to score.
    """

    options: TraumaOptions
    demand: Demand
    centres: Places
    heliports: Places
    pad_km: Floats
    problem: Problem
    today: tuple[Bools, Bools] | None


class _Reach(Options):
    """The options on which the routes depend, so that a sweep of the others shares them."""

    tables: list[str]
    threshold_min: float
    ground: Ambulances
    air: Air


def prepare(options: TraumaOptions, workspace: Workspace) -> Case:
    demand = workspace.demand(options.demand)
    centres = read_sites("centres", options.centres, workspace, but="heliport")
    if not len(centres.places):
        raise InputError(f"{centres.places.rows.label}: it holds heliports, but no centre.")
    if options.heliports:
        heliports = read_sites("heliports", options.heliports, workspace, but="centre")
    else:
        nothing = np.zeros(0, bool)
        heliports = Sites(centres.places[np.zeros(0, np.intp)], nothing, nothing)

    required_on_roof, existing_on_roof = (
        chosen(centres.places, options.centres, name, workspace)
        for name in ("required_helicopter", "existing_helicopter")
    )
    has_roof = centres.places.rows.meets(options.centres.rooftop or "true", "rooftop")
    roofs = np.flatnonzero(has_roof | required_on_roof | existing_on_roof)
    pad_km = np.concatenate([heliports.places.km, centres.places.km[roofs]])
    pad_rules = SiteRules(
        options.helicopters,
        np.append(heliports.required, required_on_roof[roofs]),
        np.append(heliports.existing, existing_on_roof[roofs]),
        options.heliports.max_moves if options.heliports else None,
    )

    tables = options.demand, options.centres, options.heliports, options.stations, options.matrix
    reach = _Reach(
        tables=[table.model_dump_json() for table in tables if table],
        threshold_min=options.threshold_min,
        ground=options.ground,
        air=options.air,
    )
    problem = Problem(
        demand=demand.per_day(),
        capacity=centres.places.rows.amounts(options.centres.capacity_per_day, "capacity_per_day"),
        routes=workspace.once(
            "routes",
            reach,
            lambda: _routes(options, demand, centres.places, pad_km, workspace),
        ),
        centres=SiteRules(
            options.open_centres, centres.required, centres.existing, options.centres.max_moves
        ),
        heliports=pad_rules,
        roof=np.append(np.full(len(heliports.places), NONE), roofs),
        centre_km=centres.places.km,
    )
    today = _today(options, problem, centres.places)
    _note_surplus(options, problem, workspace.log)
    return Case(options, demand, centres.places, heliports.places, pad_km, problem, today)


def _routes(
    options: TraumaOptions, demand: Demand, centres: Places, pad_km: Floats, workspace: Workspace
) -> Routes:
    travel, log = ground_travel(options.ground, workspace), workspace.log
    stations = workspace.places("stations", options.stations) if options.stations else None
    report_off_road(travel, demand.places, demand.km, log, demand.weight)
    for places in (centres, stations) if stations else (centres,):
        report_off_road(travel, places, places.km, log)
    given = options.matrix and read_matrix(options.matrix, centres, demand.places, "min", workspace)
    given_min, station_km = given.cost.T if given else None, stations.km if stations else None
    return find_routes(options, travel, demand.km, centres.km, pad_km, station_km, given_min)


def _today(options: TraumaOptions, problem: Problem, places: Places) -> tuple[Bools, Bools] | None:
    centres, helicopters = problem.centres.existing, problem.heliports.existing
    if options.centres.existing is None and options.evaluate:
        centres = np.ones(len(centres), bool)
        if options.heliports and options.heliports.existing is None:
            helicopters = helicopters | (problem.roof == NONE)
    if (closed := problem.roofs_under(helicopters) & ~centres).any():
        raise InputError(
            f"centres.existing_helicopter puts a helicopter on {some(places.names[closed])}, which "
            "centres.existing does not name. Name it there too, or list its pad as a heliport."
        )
    if options.evaluate and not centres.any():
        raise InputError("There is no plan to score: no centre meets centres.existing.")
    return (centres, helicopters) if centres.any() else None


def _note_surplus(options: TraumaOptions, problem: Problem, log: Log) -> None:
    for key, rules, noun in (
        ("open_centres", problem.centres, "candidate centre"),
        ("helicopters", problem.heliports, "candidate heliport"),
    ):
        if rules.limit > len(rules) and not options.evaluate:
            log.warn(
                f"{key} is {rules.limit}, but there {'is' if len(rules) == 1 else 'are'} only "
                f"{counted(len(rules), noun)}, so no plan has more."
            )
