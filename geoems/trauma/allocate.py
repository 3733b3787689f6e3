"""Send patients to the sites of a fixed plan, and score it on the true objective of model (P)."""

import numpy as np

from geoems.arrays import Bools, Floats
from geoems.compute.backend import Backend, Basis
from geoems.compute.model import Model, Program
from geoems.compute.watch import Stopped, Watch
from geoems.errors import SolverError
from geoems.trauma.formulation import add_delay, most_strain
from geoems.trauma.problem import Plan, Problem, Routes

ROUNDS = 8
LEVELS = 40
# The model does not mind which of two open centres takes a patient. This slight cost on the
# longest trip breaks such ties toward the nearer centre, and toward nearer cells at a full one.
TIE_BREAK = 1e-5


def allocate(
    problem: Problem, centres: Bools, helicopters: Bools, backend: Backend, watch: Watch
) -> Plan:
    """The flows for these sites. Raises `Stopped` if the watch expires before the first.

    The first round minimises the relaxed delay, which is convex. Each later round minimises an
    estimate that is exact at the last flows and above the true delay elsewhere, so it can only
    improve the true objective.
    """
    usable = problem.routes.served_by(centres, helicopters)
    usable &= problem.demand[problem.routes.cell] > 0
    best = np.zeros(len(problem.routes))
    if not usable.any():
        return Plan(centres, helicopters, best, 0.0)

    routes, pads = problem.routes[usable], np.flatnonzero(helicopters)
    even = np.outer(most_strain(problem)[pads], np.linspace(0, 1, LEVELS + 1)[1:])
    near = np.geomspace(1e-3, 0.1, 6)
    around = 1 + np.concatenate([-near, [0], near])
    strain_per_patient = np.sqrt(routes.circuit_days)
    strain = np.zeros(len(helicopters))
    basis: Basis | None = None
    for round_ in range(ROUNDS):
        levels = np.column_stack([even, np.outer(strain[pads], around)])
        program = _program(problem, routes, helicopters, strain_per_patient, levels)
        try:
            solution = backend.solve_lp(program, watch, basis)
        except Stopped:
            if round_ == 0:
                raise
            break
        if solution is None:
            raise SolverError("The solver found no flows for a plan, though sending nobody is one.")
        flow = trimmed(problem, routes, solution.values[: len(routes)])
        before = objective(routes, best[usable], len(helicopters))
        after = objective(routes, flow, len(helicopters))
        if after > before:
            best[usable] = flow
        if after <= before * (1 + 1e-7) or not routes.by_air.any():
            break
        basis = solution.basis
        strain, strain_per_patient = _linearise(routes, flow, len(helicopters))
    return Plan(centres, helicopters, best, objective(problem.routes, best, len(helicopters)))


def objective(routes: Routes, flow: Floats, heliports: int) -> float:
    """Patients carried, less those who find the helicopter busy: the paper's (5)."""
    flown = routes.per_heliport(flow, heliports)
    busy_share = routes.per_heliport(routes.circuit_days * flow, heliports)
    return float(flow.sum() - flown @ busy_share)


def trimmed(problem: Problem, routes: Routes, flow: Floats) -> Floats:
    """Flows without the specks and the slight excess that a solver's tolerance leaves."""
    flow = np.where(flow > 1e-9 * problem.demand[routes.cell], flow, 0.0)
    for owner, limit in (routes.cell, problem.demand), (routes.centre, problem.capacity):
        used = np.bincount(owner, flow, len(limit))
        flow = flow * np.divide(limit, used, out=np.ones(len(limit)), where=used > limit)[owner]
    return flow


def _program(
    problem: Problem, routes: Routes, helicopters: Bools, strain_per_patient: Floats, levels: Floats
) -> Program:
    model = Model()
    flow = model.variables(len(routes), upper=problem.demand[routes.cell])
    model.require(flow.sum_by(routes.cell, len(problem.demand)) <= problem.demand)
    model.require(flow.sum_by(routes.centre, len(problem.capacity)) <= problem.capacity)

    air, fleet = routes.by_air, len(levels)
    pad = (np.cumsum(helicopters) - 1)[routes.heliport[air]]
    model.require((routes.circuit_days * flow)[air].sum_by(pad, fleet) <= 1)
    strain = (strain_per_patient * flow)[air].sum_by(pad, fleet)
    _, delayed = add_delay(model, strain, 1, levels, levels**2)

    worth = 1 - TIE_BREAK * routes.travel_min / max(routes.travel_min.max(), 1)
    return model.maximise((worth * flow).sum() - delayed)


def _linearise(routes: Routes, flow: Floats, heliports: int) -> tuple[Floats, Floats]:
    """Each heliport's `sqrt(lambda * r)`, and its slope along each route."""
    flown = routes.per_heliport(flow, heliports)
    busy_share = routes.per_heliport(routes.circuit_days * flow, heliports)
    mean = np.divide(busy_share, flown, out=np.zeros(heliports), where=flown > 0)
    circuit = routes.circuit_days
    typical = np.append(mean, 1.0)[routes.heliport]
    typical = np.where(typical > 0, typical, circuit)
    return np.sqrt(flown * busy_share), (circuit + typical) / (2 * np.sqrt(typical))
