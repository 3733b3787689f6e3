"""Solve or score a trauma problem. Arrays go in and come out; nothing here is geographic."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoems.arrays import Bools
from geoems.compute.backend import backend
from geoems.compute.watch import Stopped, Watch
from geoems.trauma.allocate import allocate
from geoems.trauma.branch_price import branch_price
from geoems.trauma.greedy import greedy_plan
from geoems.trauma.milp import milp
from geoems.trauma.problem import Plan, Problem, Solution

_METHODS = {"branch-price": branch_price, "milp": milp}


def solve(
    problem: Problem,
    *,
    method: str = "branch-price",
    solver: str = "highs",
    gap: float = 0.001,
    watch: Watch | None = None,
    start: Plan | None = None,
) -> Solution:
    """The best plan, with a bound. It is no worse than `start`, if that meets the rules."""
    watch = watch or Watch()
    best = greedy_plan(problem)
    with suppress(Stopped):
        best = max(best, score(problem, best.centres, best.helicopters, solver, watch), key=_value)
    if (
        start
        and problem.centres.allow(start.centres)
        and problem.heliports.allow(start.helicopters)
    ):
        best = max(start, best, key=_value)
    solution = Solution(best, problem.most_reachable, finished=False)
    watch.report(best.objective, solution.bound)
    if solution.bound <= best.objective * (1 + gap):
        solution = Solution(best, max(solution.bound, best.objective), finished=True)
    elif not watch.expired:
        solution = _METHODS[method](problem, best, gap, backend(solver), watch)
    found = solution.plan.objective
    least = max(found * (1 - 1e-6), min(found, solution.bound / (1 + gap)))  # noise, within the gap
    plan = _with_todays_centres(problem, solution.plan, least, solver, watch)
    return Solution(_without_idle_sites(problem, plan), solution.bound, solution.finished)


def score(
    problem: Problem,
    centres: Bools,
    helicopters: Bools,
    solver: str = "highs",
    watch: Watch | None = None,
) -> Plan:
    """The best flows for these sites, whatever the rules on sites say."""
    return allocate(problem, centres, helicopters, backend(solver), watch or Watch())


def _value(plan: Plan) -> float:
    return plan.objective


def _with_todays_centres(
    problem: Problem, plan: Plan, least: float, solver: str, watch: Watch
) -> Plan:
    """Keep a centre of today's in place of a new one nearby, if the objective stays at `least`."""
    rules, pads = problem.centres, problem.heliports
    with suppress(Stopped):
        for closed in np.flatnonzero(rules.existing & ~plan.centres):
            new = np.flatnonzero(plan.centres & ~rules.existing)
            away = np.hypot(*(problem.centre_km[new] - problem.centre_km[closed]).T)
            for other in new[np.argsort(away)[:2]]:
                centres, helicopters = plan.centres.copy(), plan.helicopters.copy()
                centres[[closed, other]] = True, False
                helicopters[problem.roof == closed] = helicopters[problem.roof == other].any()
                helicopters[problem.roof == other] = False
                if rules.allow(centres) and pads.allow(helicopters):
                    swapped = score(problem, centres, helicopters, solver, watch)
                    if swapped.objective >= least:
                        plan = swapped
                        break
    return plan


def _without_idle_sites(problem: Problem, plan: Plan) -> Plan:
    """Nobody should pay for a site that takes no patient, unless a rule keeps it."""
    routes, used = problem.routes, plan.flow > 0
    centres, helicopters = plan.centres.copy(), plan.helicopters.copy()
    for chosen, rules, busy in (
        (helicopters, problem.heliports, routes.heliport[used]),
        (centres, problem.centres, routes.centre[used]),
    ):
        idle = np.setdiff1d(np.flatnonzero(chosen), busy)
        for site in sorted(idle, key=lambda site: bool(rules.existing[site])):
            chosen[site] = False
            chosen[site] = not (
                rules.allow(chosen) and problem.usable_pads(centres)[helicopters].all()
            )
    return replace(plan, centres=centres, helicopters=helicopters)
