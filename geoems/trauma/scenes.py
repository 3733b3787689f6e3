"""The inputs of the simulation: where and when calls happen, and the drives from there."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from geoems.arrays import Floats, Ints
from geoems.compute.streams import CallStream
from geoems.errors import InputError, counted
from geoems.options.base import Options
from geoems.options.tables import DemandLayer
from geoems.spatial.demand import Demand
from geoems.spatial.rates import hourly_shares, weekday_shares
from geoems.spatial.travel import SLACK
from geoems.spatial.workspace import Workspace
from geoems.trauma.case import Case
from geoems.trauma.hospitals import paths_of, read_beds
from geoems.trauma.options import Ambulances, CallLog
from geoems.trauma.routes import Limits, read_drives, stages_min
from geoems.trauma.simulate import Timing
from geoems.trauma.world import Logged, Scene, World

MOST_PAIRS = 20_000_000  # of a place of calls and a candidate centre
MOST_PATIENTS = 5_000_000  # in one replication, which is held in memory
MOST_IN_ALL = 2_000_000_000


@dataclass(frozen=True)
class Worlds:
    """The world that `scores` a plan, and the one with drawn calls in which `refine` `searches`.

    `cell_km` holds the position of each cell by which the first counts its failures.
    """

    scores: World
    searches: World | None
    cell_km: Floats
    about: str


class _Driven(Options):
    """The options on which a table of drives depends, so that a sweep of the others shares it."""

    tables: list[str]
    ground: Ambulances


def read_worlds(case: Case, workspace: Workspace) -> Worlds:
    options, limits, air = case.options, Limits.of(case.options), case.options.air
    timing = Timing(
        threshold_min=options.threshold_min * SLACK,
        drive_min=limits.drive_min * SLACK + options.ground.load_min,
        flight_km=limits.flight_km * SLACK,
        km_a_min=air.speed_kmh / 60,
        stages_min=float(stages_min(air)),
        refuel_min=float(air.refuel_min),
    )
    beds = read_beds(options, case.centres, case.problem.capacity, workspace.log)
    paths, warmup_days = paths_of(options.care), options.simulate.warmup_days

    def world(scene: Scene) -> World:
        km = (np.ascontiguousarray(each) for each in (case.centres.km, case.pad_km))
        return World(scene, next(km), next(km), beds, paths, timing, warmup_days)

    if replay := options.simulate.replay:
        scene, cell_km, about = _replayed(case, replay, workspace)
        searches = world(_drawn(case, workspace)[0]) if options.refine else None
        return Worlds(world(scene), searches, cell_km, about)
    scene, cell_km, about = _drawn(case, workspace)
    return Worlds(world(scene), world(scene), cell_km, about)


def _drawn(case: Case, workspace: Workspace) -> tuple[Scene, Floats, str]:
    simulate, table, demand = case.options.simulate, case.options.demand, case.demand
    days, per_day = simulate.days or 1, float(case.problem.demand.sum())
    _require_room(case, per_day * (days + simulate.warmup_days))
    if simulate.cell_km:
        table = table.model_copy(update={"cell_km": simulate.cell_km})
        demand = workspace.demand(table, demand.places.rows.key)
    hourly = hourly_shares(demand, table, workspace.log)
    stream = CallStream(demand.weight, per_day, hourly, weekday_shares(demand))
    scene, cell_km = _scene(case, table, demand, stream, days, workspace)
    where = f" at the centres of {table.cell_km:g} km cells" if table.cell_km else ""
    return scene, cell_km, f"{counted(days, 'day')} of drawn calls{where}"


def _replayed(case: Case, log: CallLog, workspace: Workspace) -> tuple[Scene, Floats, str]:
    options, simulate = case.options, case.options.simulate
    own = {name: getattr(log, name) for name in CallLog.model_fields}
    shared = {
        name: getattr(options.demand, name) for name in ("area", "hourly_profile", "cell_shape")
    }
    table = DemandLayer.model_construct(**own, **shared, cell_km=simulate.cell_km)
    calls = workspace.demand(table, "simulate.replay")
    records = calls.records
    if records is None or records.times is None or records.cell is None:
        raise InputError(f"{calls.places.rows.label}: a replay needs a point for each call.")
    times, days = records.times, int(records.times.days)
    patients = records.places.rows.counts(log.weight or 1, "weight")
    _require_room(case, patients.sum() * (1 + simulate.warmup_days / days))
    place = records.cell
    if options.matrix:
        workspace.log.note("Each replayed call is put at the nearest place that the matrix knows.")
        table, calls = options.demand, case.demand
        place = np.asarray(KDTree(calls.km).query(records.places.km)[1])
    hourly = np.full(24, 1 / 24)
    if untimed := int(np.isnan(times.minute).sum()):
        hourly = hourly_shares(replace(calls, records=records), table, workspace.log)
        workspace.log.note(
            f"{records.places.rows.label}: the time of day of {counted(untimed, 'call')} is drawn."
        )
    day = (times.date - times.date.min()).astype(np.intp)
    call = np.repeat(np.arange(len(day)), patients)
    source = Logged(day[call], times.minute[call], place[call], hourly)
    scene, cell_km = _scene(case, table, calls, source, days, workspace)
    return scene, cell_km, f"the logged calls of {times.date.min()} to {times.date.max()}"


def _scene(
    case: Case,
    table: DemandLayer,
    calls: Demand,
    source: CallStream | Logged,
    days: int,
    workspace: Workspace,
) -> tuple[Scene, Floats]:
    options, centres = case.options, case.centres
    if (pairs := len(calls) * len(centres)) > MOST_PAIRS:
        raise InputError(
            f"The simulation has {pairs:,} pairs of a place of calls and a candidate centre, past "
            f"the limit of {MOST_PAIRS:,}. Set or raise simulate.cell_km."
        )
    tables = table, options.centres, options.stations, options.matrix
    driven = _Driven(
        tables=[calls.places.rows.key, *(each.model_dump_json() for each in tables if each)],
        ground=options.ground,
    )
    drive_min = workspace.once(
        "drives",
        driven,
        lambda: (
            read_drives(options, calls, centres, workspace).table_min() + options.ground.load_min
        ),
    )
    cell, cell_km = _cells(case.demand, calls.km)
    return Scene(np.ascontiguousarray(calls.km), drive_min, cell, source, days), cell_km


def _cells(demand: Demand, km: Floats) -> tuple[Ints, Floats]:
    """The model's grid, if it has one, and else the places themselves."""
    if demand.grid is None:
        return np.arange(len(km)), km
    keys, cell = np.unique(demand.grid.cell_of(km), return_inverse=True)
    return cell, demand.grid.centres(keys)


def _require_room(case: Case, patients: float) -> None:
    replications = case.options.simulate.replications
    if patients > MOST_PATIENTS or patients * replications > MOST_IN_ALL:
        raise InputError(
            f"The simulation has {patients:,.0f} patients in each of {replications:,} "
            f"replications. The limits are {MOST_PATIENTS:,} in one and {MOST_IN_ALL:,} in all. "
            "Simulate fewer days or replications, or check the rate of cases."
        )
