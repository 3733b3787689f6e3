"""Score plans on the same fresh calls, in memory that does not grow with the replications."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geoems.arrays import Floats, Ints
from geoems.compute.intervals import Interval, Tally, difference, interval
from geoems.compute.parallel import parallel_map
from geoems.compute.streams import DAY_MIN, YEAR_DAYS, Draws
from geoems.compute.watch import Watch
from geoems.helicopters.check import check_jobs
from geoems.helicopters.options import HelicoptersOptions
from geoems.helicopters.plans import Plan
from geoems.helicopters.problem import Problem, Replication
from geoems.helicopters.simulate import (
    CANCELLED,
    DRIVEN_TO,
    FLOWN_TO,
    NONE,
    OUT_OF_RANGE,
    OUTCOMES,
    STOOD_DOWN,
    simulate,
)

CAUSES = OUTCOMES[OUT_OF_RANGE:]
PERCENTILES = 50, 90, 95
RESPONSE_GRID_MIN = np.append(0, np.geomspace(0.1, 10_000, 4000))
_BATCHES = 64  # further replications are added to these in turn
_AT_ONCE = 16
_QUICK_CALLS = 100_000  # even a stopped run is scored on these

# Each figure of one replication, as a total and the count that it is divided by.
Ratios = dict[str, tuple[Any, Any]]


@dataclass
class Score:
    """One plan's figures. Only the plans that are scored in detail have `parts`.

    The parts are named "hour", "area", "site", "hospital", "scene" and "response".
    """

    plan: Plan
    bases: int
    replications: int = 0
    _batches: dict[str, Floats] = field(default_factory=dict)
    _parts: dict[str, dict[str, Tally]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Interval:
        figure = interval(*self.ratio(name))
        return figure.within(0, 1) if _is_share(name) else figure.within()

    def less(self, other: "Score", name: str) -> Interval:
        """The paired difference from a plan that met the same calls."""
        (totals, counts), (others, other_counts) = self.ratio(name), other.ratio(name)
        return difference(totals, others, counts, other_counts)

    def count(self, name: str) -> float:
        """What a figure was divided by, over all replications: the calls behind a share."""
        return float(self._batches[name][1].sum())

    def figures(self) -> dict[str, Interval]:
        percentiles = {f"response_p{p}_min": self.percentile(p) for p in PERCENTILES}
        return {name: self[name] for name in self._batches} | percentiles

    def part(self, part: str) -> dict[str, Floats]:
        """Columns with a row for each hour, area and so on: each figure and its limits."""
        return {
            name + suffix: np.clip(values, 0, 1 if _is_share(name) else np.inf)
            for name, tally in self._parts[part].items()
            for suffix, values in zip(("", "_low", "_high"), tally.limits(), strict=True)
        }

    def percentile(self, percent: float) -> Interval:
        """Where the share of responses so far, and each of its limits, passes the percentile."""
        part, found = self.part("response"), []
        for shares in part["sooner"], part["sooner_high"], part["sooner_low"]:
            at = max(int(np.argmax(shares >= percent / 100)), 1)
            near = slice(at - 1, at + 1)
            known = np.isfinite(shares[at])
            minutes = np.interp(percent / 100, shares[near], RESPONSE_GRID_MIN[near])
            found.append(float(minutes) if known else np.nan)
        return Interval(*found)

    def add(self, figures: Ratios, parts: dict[str, Ratios]) -> None:
        for name, ratio in figures.items():
            batches = self._batches.setdefault(name, np.zeros((2, _BATCHES)))
            batches[:, self.replications % _BATCHES] += ratio
        for part, ratios in parts.items():
            for name, ratio in ratios.items():
                self._parts.setdefault(part, {}).setdefault(name, Tally()).add(*ratio)
        self.replications += 1

    def ratio(self, name: str) -> Floats:
        """A figure's totals and counts, in two rows with a column for each batch."""
        return self._batches[name][:, : self.replications]


def score(
    problem: Problem,
    plans: list[Plan],
    detailed: list[Plan],
    area: Ints,
    options: HelicoptersOptions,
    watch: Watch,
) -> dict[Plan, Score]:
    """`area` holds that of each scene. A stopped run keeps the replications that it has done."""
    scores = {plan: Score(plan, _bases(problem, list(plan))) for plan in plans}

    def one(number: int) -> list[tuple[Ratios, dict[str, Ratios]]]:
        replication, found = problem.replication(Draws(options.seed, number)), []
        for plan in scores:
            if watch.stop.is_set() and number > max(_QUICK_CALLS / (len(replication.calls) + 1), 1):
                return []
            jobs, crews = simulate(
                replication.calls, replication.sites, np.array(plan), replication.service
            )
            played = _Played(problem, replication, jobs, crews)
            if plan in detailed:
                check_jobs(replication, plan, jobs)
            found.append((played.figures(options), played.parts(area) if plan in detailed else {}))
        return found

    for first in range(0, options.replications, _AT_ONCE):
        if first and watch.expired:
            break
        numbers = range(first, min(first + _AT_ONCE, options.replications))
        for found in parallel_map(one, numbers, workers=options.workers, stop=watch.stop):
            for each, (figures, parts) in zip(scores.values(), found, strict=False):
                each.add(figures, parts)
    return scores


def _bases(problem: Problem, sites: Any) -> int:
    """Sites at one position, such as a day and a night helicopter, are one base."""
    return len(set(problem.sites["sky"][sites]))


def _is_share(name: str) -> bool:
    return not name.endswith(("_min", "_per_year", "busy_share"))


class _Played:
    """The calls of a replication that count, and what became of them."""

    def __init__(self, problem: Problem, replication: Replication, jobs: Any, crews: Any) -> None:
        counts = replication.calls["minute"] >= replication.start
        self.calls, self.jobs = replication.calls.compress(counts), jobs.compress(counts)
        self.problem, self.crews, self.bases = problem, crews, _bases(problem, crews["site"])
        self.outcome = self.jobs["outcome"].astype(np.intp)
        self.met, self.went = self.outcome <= DRIVEN_TO, self.outcome <= STOOD_DOWN
        self.response = (self.jobs["arrive"] - self.calls["minute"]) * self.met
        self.busy = self.jobs["free"] - self.jobs["sent"]
        days = slice(int(replication.start // DAY_MIN), int(replication.end // DAY_MIN))
        self.years = (days.stop - days.start) / YEAR_DAYS
        self.duty = problem.duty_min[crews["site"], days].sum(axis=1)

    def figures(self, options: HelicoptersOptions) -> Ratios:
        calls, jobs, years, prices = self.calls, self.jobs, self.years, options.cost
        ended, size = np.bincount(self.outcome, minlength=len(OUTCOMES)), len(calls)
        reached, dispatched = self.met.sum(), self.went.sum()
        flight_hours, crews = jobs["flight_min"].sum() / 60, self.crews
        fixed = prices.per_helicopter * len(crews) + prices.per_base * self.bases
        cost = fixed * years + prices.per_flight_hour * flight_hours
        cost += prices.per_shift_hour * self.duty.sum() / 60
        by_air, by_doctor = self.outcome == FLOWN_TO, self.met & crews["doctor"][jobs["crew"]]
        stranded = by_air & (calls["hospital"] != NONE) & (jobs["hospital"] != calls["hospital"])
        return {
            "mean_response_min": (self.response.sum(), reached),
            "reached": (reached, size),
            "dispatched": (dispatched, size),
            "within_threshold": ((self.met & (self.response <= options.threshold_min)).sum(), size),
            "reached_by_car": (ended[DRIVEN_TO], size),
            "cancelled": (ended[STOOD_DOWN] + ended[CANCELLED], size),
            "missed": (ended[OUT_OF_RANGE:].sum(), size),
            **{f"missed_{c}": (ended[OUTCOMES.index(c)], size) for c in CAUSES},
            "hospital_out_of_range": (stranded.sum(), size),
            "stood_down_of_dispatched": (ended[STOOD_DOWN], dispatched),
            "doctor_reached": (
                (by_doctor & calls["needs_doctor"]).sum(),
                calls["needs_doctor"].sum(),
            ),
            "mean_wait_min": (((jobs["sent"] - calls["asked"]) * self.went).sum(), dispatched),
            "mean_job_min": (self.busy.sum(), dispatched),
            "busy_share": (self.busy.sum(), self.duty.sum()),
            "calls_per_year": (size, years),
            "reached_per_year": (reached, years),
            "flight_hours_per_year": (flight_hours, years),
            "cost_per_year": (cost, years),
        }

    def parts(self, area: Ints) -> dict[str, Ratios]:
        calls, jobs, years, sites = self.calls, self.jobs, self.years, len(self.problem.sites)
        site = self.crews["site"][jobs["crew"]]

        def by_site(values: Any) -> Floats:
            return np.bincount(site, values * self.went, sites).astype(float)

        taken = jobs["hospital"][(self.outcome == FLOWN_TO) & (jobs["hospital"] != NONE)]
        responses = np.sort(self.response[self.met])
        parts: dict[str, Ratios] = {
            "hour": self._by((calls["minute"] // 60 % 24).astype(np.intp), 24),
            "area": self._by(area[calls["place"]], int(area.max()) + 1),
            "site": {
                "jobs_per_year": (by_site(1), years),
                "mean_response_min": (by_site(self.response), by_site(self.met)),
                "busy_share": (
                    by_site(self.busy),
                    np.bincount(self.crews["site"], self.duty, sites),
                ),
                "flight_hours_per_year": (by_site(jobs["flight_min"]) / 60, years),
            },
            "hospital": {
                "patients_per_year": (
                    np.bincount(taken, minlength=len(self.problem.service.hospitals)),
                    years,
                )
            },
            "response": {
                "sooner": (np.searchsorted(responses, RESPONSE_GRID_MIN, "right"), len(responses))
            },
        }
        if self.problem.log is not None:
            parts["scene"] = self._reach(calls["place"], len(area))
        return parts

    def _reach(self, group: Ints, groups: int) -> Ratios:
        reached = np.bincount(group, self.met, groups)
        return {
            "reached": (reached, np.bincount(group, minlength=groups)),
            "mean_response_min": (np.bincount(group, self.response, groups), reached),
        }

    def _by(self, group: Ints, groups: int) -> Ratios:
        ended = np.bincount(self.outcome * groups + group, minlength=len(OUTCOMES) * groups)
        ended, years = ended.reshape(-1, groups), self.years
        return {
            "calls_per_year": (ended.sum(axis=0), years),
            **self._reach(group, groups),
            "cancelled_per_year": (ended[STOOD_DOWN] + ended[CANCELLED], years),
            "missed_per_year": (ended[OUT_OF_RANGE:].sum(axis=0), years),
            **{f"{c}_per_year": (ended[OUTCOMES.index(c)], years) for c in CAUSES},
        }
