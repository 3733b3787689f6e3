"""The paper's two benchmarks (4.3 and Appendix H). Each chooses sites, which are then scored.

Neither minds a helicopter left unused, so any that are left go where most patients still wait.
Each returns None if it is stopped before its first choice.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.backend import Backend
from geoems.compute.model import Model
from geoems.compute.watch import Stopped, Watch
from geoems.trauma.allocate import GRACE_S, allocate_all, as_it_stands
from geoems.trauma.formulation import (
    Pads,
    add_blocks,
    add_centres,
    add_flows,
    add_helicopters,
    add_links,
    weighted,
)
from geoems.trauma.greedy import greedy_rollout
from geoems.trauma.horizon import Horizon, Rollout, Solution
from geoems.trauma.master import solve_master
from geoems.trauma.milp import silent
from geoems.trauma.problem import NONE, Problem, Routes

FLIGHT_COST = 1e-3  # for a helicopter's day, so that nobody is flown who could as well be driven


def no_congestion(
    horizon: Horizon, start: Rollout, gap: float, backend: Backend, watch: Watch
) -> Solution | None:
    """Carry the most patients, as if no helicopter were ever busy when called."""
    model = Model()
    blocks = add_blocks(model, horizon)
    for block in blocks:
        model.require(block.workload <= block.pads.size * block.pad)
    program = model.maximise(weighted(blocks, [block.flow.sum() for block in blocks]))
    values = solve_master(program, blocks, (), start, gap, backend, silent(watch)).values
    if values is None:
        return None
    own = horizon.rollout(as_it_stands(block, values) for block in blocks)
    return _scored(horizon, *horizon.sites_of(own), backend, watch)


def decoupled(
    horizon: Horizon, _start: Rollout, gap: float, backend: Backend, watch: Watch
) -> Solution | None:
    """Choose the centres as if every heliport had a helicopter, and then the heliports."""
    (stage,) = horizon.stages
    problem = stage.problem
    pairs, pair = _pairs(problem)
    if (first := _centres(problem, pairs, gap, backend, watch)) is None:
        return None
    centres, helicopters, flow = first
    second = _heliports(problem, pairs, pair, centres, flow, gap, backend, watch)
    helicopters = helicopters if second is None else second
    return _scored(horizon, centres[None], helicopters[None], backend, watch)


def _pairs(problem: Problem) -> tuple[Routes, Ints]:
    """One route for each cell and centre, with the mean circuit of its heliports."""
    routes = problem.routes
    key = routes.cell * len(problem.centres) + routes.centre
    _, first, pair = np.unique(key, return_index=True, return_inverse=True)
    mean_min = np.bincount(pair, routes.circuit_min) / np.bincount(pair)
    return replace(routes[first], circuit_min=mean_min), pair


def _centres(
    problem: Problem, pairs: Routes, gap: float, backend: Backend, watch: Watch
) -> tuple[Bools, Ints, Floats] | None:
    """The capacitated covering problem (35) to (41). Its helicopters only keep the rules."""
    model = Model()
    centre = add_centres(model, problem).is_open
    helicopter = add_helicopters(model, Pads.of(problem), centre)
    flow = add_flows(model, problem, pairs, centre)
    add_links(model, problem.demand, pairs.cell, flow, centre, pairs.centre)
    model.require((pairs.circuit_days * flow).sum() <= problem.heliports.limit)
    program = model.maximise(((1 - FLIGHT_COST * pairs.circuit_days) * flow).sum())
    if (values := backend.solve_milp(program, silent(watch), gap).values) is None:
        return None
    lower, upper = (
        np.where(program.integer, values.round(), end) for end in (program.lower, program.upper)
    )
    with suppress(Stopped):
        exact = backend.solve_lp(replace(program, lower=lower, upper=upper), watch)
        values = exact.values if exact else values
    kept = (values[helicopter.columns] > 0.5).astype(np.intp)
    return values[centre.columns] > 0.5, kept, values[flow.columns]


def _heliports(
    problem: Problem,
    pairs: Routes,
    pair: Ints,
    centres: Bools,
    flow: Floats,
    gap: float,
    backend: Backend,
    watch: Watch,
) -> Ints | None:
    """The expected covering problem (42): a flight's l-th heliport adds `busy**(l - 1)` of it.

    The common factor `1 - busy` is left out, as it is 0 when the first stage fills the fleet.
    """
    fleet, routes = problem.heliports.limit, problem.routes
    flights = np.flatnonzero(pairs.by_air & (flow > 0))
    if not len(flights) or not fleet or watch.expired:
        return None
    busy = min(float(pairs.circuit_days @ flow) / fleet, 1)
    air = routes.heliport != NONE
    serves = sparse.csr_array(
        (np.ones(air.sum()), (pair[air], routes.heliport[air])),
        shape=(len(pairs), len(problem.heliports)),
    )[flights]
    depth = min(fleet, int(serves.sum(axis=1).max()))

    model = Model()
    centre = model.variables(len(centres), upper=centres)
    helicopter = add_helicopters(model, Pads.of(problem), centre)
    covered = model.variables(len(flights) * depth, upper=1)
    flight = np.repeat(np.arange(len(flights)), depth)
    model.require(covered.sum_by(flight, len(flights)) <= helicopter.combined(serves))
    worth = np.outer(flow[flights], busy ** np.arange(depth)).ravel()
    program = model.maximise((worth * covered).sum())
    values = backend.solve_milp(program, silent(watch), gap).values
    return None if values is None else (values[helicopter.columns] > 0.5).astype(np.intp)


def _scored(
    horizon: Horizon, centres: Bools, helicopters: Ints, backend: Backend, watch: Watch
) -> Solution:
    finished, rollout = not watch.expired, greedy_rollout(horizon, (centres, helicopters))
    with suppress(Stopped):
        grace = Watch(watch.seconds_left + GRACE_S)
        rollout = allocate_all(horizon, *horizon.sites_of(rollout), backend, grace)
    return Solution(rollout, np.inf, finished)
