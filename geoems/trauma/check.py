"""Check a plan again, route by route, with none of the solver's code."""

import math
from collections import defaultdict

from geoems.errors import SolverError
from geoems.trauma.case import Case
from geoems.trauma.problem import NONE, Plan
from geoems.trauma.routes import Limits

_TOLERANCE = 1e-6


def check_flows(case: Case, plan: Plan) -> None:
    """Every flight is measured again from the positions, and the objective is recomputed."""
    problem, air, limits = case.problem, case.options.air, Limits.of(case.options)
    routes = problem.routes
    sent, taken, flown, busy = (defaultdict[int, float](float) for _ in range(4))
    for at in plan.flow.nonzero()[0]:
        patients, cell = plan.flow[at], routes.cell[at]
        centre, pad = routes.centre[at], routes.heliport[at]
        _require(patients > 0, "a flow is negative")
        _require(plan.centres[centre], "patients go to a closed centre")
        sent[cell] += patients
        taken[centre] += patients
        if pad == NONE:
            drive_min = routes.travel_min[at] - case.options.ground.load_min
            _require(_at_most(drive_min, limits.drive_min), "a drive is too long")
            continue
        home, scene, door = case.pad_km[pad], case.demand.km[cell], case.centres.km[centre]
        out_km = math.dist(home, scene) + math.dist(scene, door)
        stages_min = air.takeoff_min + air.load_min + air.handoff_min + air.refuel_min
        circuit_h = stages_min / 60 + (out_km + math.dist(door, home)) / air.speed_kmh
        _require(plan.helicopters[pad], "patients fly from a heliport with no helicopter")
        _require(_at_most(out_km, limits.flight_km), "a flight is too long")
        flown[pad] += patients
        busy[pad] += patients * circuit_h / 24

    _require(
        all(_at_most(n, problem.demand[at]) for at, n in sent.items()), "a cell sends too many"
    )
    _require(
        all(_at_most(n, problem.capacity[at]) for at, n in taken.items()),
        "a centre is over capacity",
    )
    _require(all(_at_most(share, 1) for share in busy.values()), "a helicopter is overloaded")
    roofs = [
        problem.roof[pad] for pad in plan.helicopters.nonzero()[0] if problem.roof[pad] != NONE
    ]
    _require(all(plan.centres[roof] for roof in roofs), "a helicopter stands on a closed centre")
    objective = sum(sent.values()) - sum(flown[pad] * busy[pad] for pad in flown)
    _require(math.isclose(objective, plan.objective, rel_tol=_TOLERANCE), "the objective is wrong")


def check_sites(case: Case, plan: Plan, bound: float) -> None:
    """The plan keeps the rules on sites, and does not beat what was proved to be the most."""
    for rules, chosen in (
        (case.problem.centres, plan.centres),
        (case.problem.heliports, plan.helicopters),
    ):
        closed = sum(was and not now for was, now in zip(rules.existing, chosen, strict=True))
        _require(sum(chosen) <= rules.limit, "too many sites are open")
        _require(all(chosen[rules.required]), "a required site is closed")
        _require(rules.max_moves is None or closed <= rules.max_moves, "too many sites move")
    _require(_at_most(plan.objective, bound), "the objective is above its bound")


def _at_most(value: float, limit: float) -> bool:
    return value <= limit * (1 + _TOLERANCE) + 1e-12


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise SolverError(
            f"The plan failed its independent check, as {fault}, so it is not shown. Try another "
            "method or solver, and please report this."
        )
