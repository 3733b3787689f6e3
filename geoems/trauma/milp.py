"""The plain method: hand the whole relaxation in `formulation` to a mixed-integer solver."""

from contextlib import suppress
from dataclasses import replace

from geoems.compute.backend import Backend
from geoems.compute.watch import Stopped, Watch
from geoems.trauma.allocate import allocate
from geoems.trauma.formulation import formulate
from geoems.trauma.problem import Plan, Problem, Solution

GRACE_S = 2  # the time to work out the flows of the last plan, after a stop
SOLVER_SHARE = 0.5  # of the gap; the rest is room for the relaxed delay


def milp(problem: Problem, start: Plan, gap: float, backend: Backend, watch: Watch) -> Solution:
    formulation = formulate(problem, gap * start.objective)

    def report(relaxed: float | None, bound: float | None) -> None:
        watch.report(relaxed if relaxed and relaxed > start.objective else start.objective, bound)

    solution = backend.solve_milp(
        formulation.program, replace(watch, report=report), gap * SOLVER_SHARE
    )
    finished, best = not watch.expired, start
    if solution.values is not None:
        is_open, choices = solution.values > 0.5, formulation.choices
        sites = is_open[choices.centre.columns], is_open[choices.helicopter.columns]
        with suppress(Stopped):
            plan = allocate(problem, *sites, backend, Watch(watch.seconds_left + GRACE_S))
            best = plan if plan.objective > best.objective else best
    return Solution(
        best, max(min(solution.bound, problem.most_reachable), best.objective), finished
    )
