"""Score a plan on fresh calls, with an interval for every figure.

What the calls would meet if a drone were always free is known exactly. So only the delay that
busy drones add is simulated, which keeps the luck of where calls fall out of the intervals.
"""

import math
from dataclasses import dataclass

import numpy as np

from geoems.arrays import Bools, Floats
from geoems.compute.intervals import Interval, Tally, difference, interval
from geoems.compute.streams import DAY_MIN, YEAR_DAYS, Draws
from geoems.compute.watch import Watch
from geoems.drones.problem import MOST_BUSY, NONE, SLACK, Plan, Problem
from geoems.drones.simulate import Calls, Horizon, Network, at_every_place, simulate
from geoems.errors import InputError

# The steps of the wait's distribution: hundredths of a minute, then a thousandth of the wait.
STEPS = np.concatenate([np.arange(10_000) / 100, 100 * 1.001 ** np.arange(9000), [np.inf]])
_PERCENTILES = {"median_wait_min": 0.5, "p90_wait_min": 0.9, "p95_wait_min": 0.95}
_PLACE_LOOKS = 4_000_000  # in one replication
_ALWAYS_RUN = 5  # replications, even when the time is up


@dataclass(frozen=True)
class Score:
    """`totals` and `calls` have a value for each replication.

    `stations` and `places` hold a figure and its two limits, and `reached` the same for the share
    of calls that wait no longer than each of `STEPS`. A wait that grows for ever is infinite.
    """

    plan: Plan
    calls: Floats
    totals: dict[str, Floats]
    stations: dict[str, Floats]
    places: dict[str, Floats]
    reached: Floats
    overloaded: Bools

    def __getitem__(self, name: str) -> Interval:
        if not np.isfinite(self.totals[name]).all():
            return Interval(math.inf, math.inf, math.inf)
        most = 1 if name.endswith("_share") else math.inf
        return interval(self.totals[name], self.calls).within(0, most)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self["mean_wait_min"].mean)

    def less(self, other: "Score", name: str) -> Interval:
        """The change from another plan, which met the same calls."""
        both = slice(min(len(self.calls), len(other.calls)))
        calls = self.calls[both]
        return difference(self.totals[name][both], other.totals[name][both], calls, calls)

    def percentile(self, share: float) -> Interval:
        """Its limits are where those of the distribution cross the share (Woodruff's method)."""
        crossed = self.reached[[0, 2, 1]] >= share
        return Interval(*STEPS[crossed.argmax(axis=1)].tolist())

    def figures(self) -> dict[str, Interval]:
        percentiles = {name: self.percentile(share) for name, share in _PERCENTILES.items()}
        return {name: self[name] for name in self.totals} | percentiles


def score(
    problem: Problem, plan: Plan, horizon: Horizon, replications: int, seed: int, watch: Watch
) -> Score:
    def run(overloaded: Bools) -> Score:
        tallies = _Tallies(problem, plan, horizon, overloaded)
        for replication in range(replications):
            if watch.expired and replication >= _ALWAYS_RUN:
                break
            tallies.add(Calls.draw(problem, horizon, Draws(seed, replication)))
        return tallies.score()

    if problem.dispatch != "pooled":
        return run(problem.overloaded(plan)[plan.stations])
    # Under pooling, only the simulation tells how much work falls to a station.
    scored = run(np.zeros(len(plan.stations), bool))
    overloaded = scored.stations["busy_share"][0] > MOST_BUSY
    return run(overloaded) if overloaded.any() else scored


class _Tallies:
    def __init__(self, problem: Problem, plan: Plan, horizon: Horizon, overloaded: Bools) -> None:
        self.problem, self.plan, self.horizon, self.overloaded = problem, plan, horizon, overloaded
        self.network = Network.of(problem, plan)
        self.soonest = problem.soonest(self.network.flights[:, 0])
        self.zone = np.where(plan.zone == NONE, len(plan.stations), self.network.choices[:, 0])
        # The road takes what an overloaded station cannot, so that its queue has an end.
        self.endless = overloaded & (not problem.has_road)
        self.calls: list[int] = []
        self.totals: list[dict[str, float]] = []
        self.work, self.delay, self.places, self.reached = Tally(), Tally(), Tally(), Tally()

    def add(self, calls: Calls) -> None:
        problem, stations = self.problem, len(self.overloaded)
        looks = min(max(_PLACE_LOOKS // len(self.zone), 100), 2000)
        wait, sender, busy_min, backlogs = simulate(self.network, calls, looks)
        wait[np.append(self.endless, False)[sender]] = backlogs[:, self.endless] = np.inf
        place, drones = calls.counted, self.plan.drones[self.plan.stations]
        self.calls.append(len(place))
        with np.errstate(invalid="ignore"):  # infinite waits
            delay = wait - self.soonest[place]
            self.totals.append(self._totals(place, wait, delay, busy_min))
            flights = np.bincount(sender[sender != NONE], minlength=stations)
            self.work.add([flights * YEAR_DAYS, busy_min / drones / DAY_MIN], self.horizon.days)
            zone = self.zone[place]
            self.delay.add(*(np.bincount(zone, w, stations + 1)[:-1] for w in (delay, None)))
            limit = problem.threshold_min * SLACK
            self.places.add(at_every_place(self.network, backlogs, limit), len(backlogs))
        steps = np.bincount(np.searchsorted(STEPS * SLACK, wait), minlength=len(STEPS))
        self.reached.add(steps.cumsum(), len(place))

    def _totals(
        self, place: np.ndarray, wait: Floats, delay: Floats, busy_min: Floats
    ) -> dict[str, float]:
        problem, soonest, calls = self.problem, self.soonest, len(place)
        called = problem.share > 0

        def total(if_free: np.ndarray, simulated: np.ndarray) -> float:
            exact = problem.share[called] @ if_free[called]
            return float(exact * calls + simulated.sum() - if_free[place].sum())

        waited = math.inf if self.endless.any() else total(soonest, wait)
        waited = waited if math.isfinite(waited) else math.inf
        busy = np.minimum(busy_min, self._capacity_min()).sum() / self._capacity_min().sum()
        totals = {
            "mean_wait_min": waited,
            "delay_min": float(delay.sum()) if math.isfinite(waited) else math.inf,
            "within_share": total(problem.in_time(soonest), problem.in_time(wait)),
            "delayed_share": float((delay > 0).sum()),
            "busy_share": float(busy * calls),
        }
        if problem.has_road:
            road = problem.fallback
            totals["saved_min"] = float(problem.share @ road) * calls - waited
            totals["drone_first_share"] = total(soonest < road, wait < road[place])
        return totals

    def _capacity_min(self) -> Floats:
        return np.asarray(self.plan.drones[self.plan.stations] * self.horizon.days * DAY_MIN, float)

    def score(self) -> Score:
        problem, plan = self.problem, self.plan
        if not sum(self.calls):
            raise InputError(
                "No call fell in the simulated days. Raise days or replications, or check the rate."
            )
        with np.errstate(invalid="ignore"):
            work, delay, places, reached = (
                np.maximum(tally.limits(), 0)
                for tally in (self.work, self.delay, self.places, self.reached)
            )
            soonest = (problem.by_zone(plan, self.soonest) / problem.by_zone(plan))[plan.stations]
        return Score(
            plan,
            np.array(self.calls, float),
            {name: np.array([each[name] for each in self.totals]) for name in self.totals[0]},
            {
                "flights_per_year": work[:, 0],
                "busy_share": np.minimum(work[:, 1], 1),
                "mean_wait_min": np.where(self.endless, np.inf, soonest + delay),
            },
            {
                "mean_wait_min": places[:, 0],
                "within_share": np.minimum(places[:, 1], 1),
                "drone_first_share": np.minimum(places[:, 2], 1),
            },
            np.minimum(reached, 1),
            self.overloaded,
        )
