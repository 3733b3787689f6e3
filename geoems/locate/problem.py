"""A location problem and its plans, as plain arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.model import Model, Variables
from geoems.compute.sites import SiteRules
from geoems.locate.floors import Floors

NONE = -1
SLACK = 1 + 1e-9


class NoPlan(Exception):
    """It is proved that no plan keeps the rules."""


@dataclass(frozen=True)
class Fleet:
    """For expected-cover: `vehicles` in all, and the `most` at each site."""

    vehicles: int
    most: Ints
    busy_share: float


@dataclass(frozen=True)
class Problem:
    """`cost` has a row for each site, a column for each place, and infinity for no route.

    `price` is what a site costs to open. With a `capacity`, each place takes its `load` of it.
    """

    model: str
    cost: Floats
    weight: Floats
    rules: SiteRules
    price: Floats
    threshold: float = np.inf
    budget: float = np.inf
    capacity: Floats | None = None
    load: Floats | None = None
    fleet: Fleet | None = None
    floors: Floors | None = None

    @property
    def maximises(self) -> bool:
        return self.model in ("max-cover", "expected-cover")

    @cached_property
    def covers(self) -> Bools:
        return np.isfinite(self.cost) & (self.cost <= self.threshold * SLACK)

    @cached_property
    def may_serve(self) -> Bools:
        return self.covers if self.model.endswith("cover") else np.isfinite(self.cost)

    @cached_property
    def must_serve(self) -> Bools:
        """The places that a plan must serve. Only set-cover fails on one that has no route."""
        if self.model == "set-cover" or self.maximises:
            return np.full(len(self.weight), not self.maximises)
        counts = self.weight > 0 if self.load is None else self.weight + self.load > 0
        return np.asarray(self.may_serve.any(axis=0) & (counts | (self.model == "center")))

    @property
    def only_counts_sites(self) -> bool:
        """Whether `rules` are all that limits which sites may open together."""
        return self.budget == np.inf and not self.floors

    def allows(self, is_open: Bools) -> bool:
        """Whether these sites keep the rules, and lie where they could meet the floors."""
        if self.floors and self.floors.short(self.in_reach(is_open)).any():
            return False
        return self.rules.allow(is_open) and self.price[is_open].sum() <= self.budget * SLACK

    def in_reach(self, is_open: Bools) -> Bools:
        """The places that some of these sites cover."""
        return np.asarray(self.covers[is_open].any(axis=0))

    def cover(self, plan: "Plan") -> Floats:
        """The chance that each place gets help within the threshold."""
        if self.fleet:
            near = plan.count[plan.is_open] @ self.covers[plan.is_open].astype(np.intp)
            return np.asarray(1 - self.fleet.busy_share**near)
        in_time = self.covers[plan.site, np.arange(len(plan.site))] & (plan.site != NONE)
        return np.asarray(in_time, float)

    def meets_floors(self, plan: "Plan") -> bool:
        return not (self.floors and self.floors.short(self.cover(plan)).any())

    def add_sites(self, model: Model) -> Variables:
        """One yes-or-no variable for each site, under every rule on sites."""
        is_open = self.rules.add_to(model)
        if self.budget < np.inf:
            model.require((self.price * is_open).sum() <= self.budget)
        return is_open

    def only(self, is_open: Bools) -> Self:
        """The problem in which exactly these sites are open."""
        return replace(self, rules=SiteRules(int(is_open.sum()), is_open, is_open), budget=np.inf)


@dataclass(frozen=True)
class Plan:
    """The `count` of vehicles at each site, and the `site` that serves each place, or NONE."""

    count: Ints
    site: Ints
    objective: float

    @property
    def is_open(self) -> Bools:
        return self.count > 0


def with_the_rest(problem: Problem, plan: Plan) -> Plan:
    """With capacities, max-cover gives a site only to the demand that it covers.

    The rest still needs help, so it takes the room that is left, the shortest trips first.
    """
    if problem.model != "max-cover" or problem.capacity is None or problem.load is None:
        return plan
    site, load, left = plan.site.copy(), problem.load, plan.site == NONE
    taken = np.bincount(site[~left], load[~left], len(plan.count))
    room = np.where(plan.is_open, problem.capacity - taken, -np.inf)
    nearest = problem.cost.min(axis=0, where=plan.is_open[:, None], initial=np.inf)
    for place in np.flatnonzero(left)[np.argsort(nearest[left], kind="stable")]:
        trips = np.where(room >= load[place], problem.cost[:, place], np.inf)
        if np.isfinite(trips[best := trips.argmin()]):
            site[place] = best
            room[best] -= load[place]
    return scored(problem, plan.count, site)


def scored(problem: Problem, count: Ints | Bools, site: Ints | None = None) -> Plan:
    """The plan with these sites. Unless told otherwise, each place goes to its nearest."""
    opened, places = np.flatnonzero(count), np.arange(len(problem.weight))
    if site is None:
        site = opened[problem.cost[opened].argmin(axis=0)] if len(opened) else places * 0
        site = np.where(np.isfinite(problem.cost[site, places]) & (count[site] > 0), site, NONE)
    served = site != NONE
    trip, weight = problem.cost[site, places][served], problem.weight[served]
    plan = Plan(count.astype(np.intp), site, np.nan)
    if problem.model == "median":
        objective = weight @ trip
    elif problem.model == "center":
        objective = trip.max(initial=0)
    elif problem.model == "set-cover":
        objective = problem.price[opened].sum()
    else:
        objective = problem.weight @ problem.cover(plan)
    return replace(plan, objective=float(objective))
