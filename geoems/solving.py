"""Solve prepared cases side by side. One that fails or is stopped does not end the others."""

from collections.abc import Callable, Sequence
from threading import Event
from typing import Any, NamedTuple, cast

from geoems.compute.parallel import parallel_map
from geoems.compute.watch import Stopped, Watch
from geoems.errors import GeoemsError, InfeasibleError
from geoems.options.base import ToolOptions
from geoems.progress import Progress
from geoems.results.run import Outcome, plain


class Solved(NamedTuple):
    outcome: Outcome
    seconds: float
    failure: GeoemsError | None = None


def solve_each(
    solve: Callable[[Any, Watch], Outcome],
    jobs: Sequence[tuple[ToolOptions, Any]],
    stop: Event,
    show: Callable[[Progress], None],
) -> list[Solved]:
    """Each job is a run's options and its case."""
    live: dict[int, tuple[float | None, float | None]] = {}
    done: list[int] = []

    def one(at: int) -> Solved:
        def report(objective: float | None, bound: float | None) -> None:
            live[at] = plain(objective), plain(bound)

        options, case = jobs[at]
        watch, failure = Watch(getattr(options, "time_limit_s", float("inf")), stop, report), None
        report(None, None)
        try:
            if stop.is_set() and at:
                raise Stopped
            outcome = solve(case, watch)
        except Stopped:
            outcome = Outcome("no_plan", ["The run was stopped before its first plan."])
        except GeoemsError as error:
            outcome, failure = failed(error), error
        done.append(at)
        del live[at]
        return Solved(outcome, watch.seconds, failure)

    def tick() -> None:
        objective, bound = next(iter(live.copy().values()), (None, None))
        show(Progress(len(done), len(jobs), objective, bound, stop.is_set()))

    return parallel_map(one, range(len(jobs)), workers=jobs[0][0].workers, stop=stop, tick=tick)


def failed(error: GeoemsError) -> Outcome:
    status = "infeasible" if isinstance(error, InfeasibleError) else "no_plan"
    return Outcome(cast(Any, status), [str(error)], warnings=[str(error)])
