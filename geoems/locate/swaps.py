"""Lower a sum of nearest costs by adding and swapping sites (Whitaker's fast interchange)."""

import numpy as np

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.compiled import compiled
from geoems.compute.watch import Watch
from geoems.locate.problem import SLACK, NoPlan, Problem


def least_sites(problem: Problem) -> Bools:
    """The cheapest sites that the rules demand."""
    rules, is_open = problem.rules, problem.rules.required.copy()
    spare = np.flatnonzero(rules.existing & ~is_open)
    is_open[spare[np.argsort(problem.price[spare])[: rules.still_to_keep(is_open)]]] = True
    if not rules.allow(is_open) or problem.price[is_open].sum() > problem.budget * SLACK:
        raise NoPlan
    return is_open


def swapped(problem: Problem, cost: Floats, start: Bools, watch: Watch) -> Bools:
    """`cost` is finite and weighted. Sites are added even when no time is left."""
    rules, is_open, worst = problem.rules, start.copy(), cost.max(axis=0, initial=0)
    while True:
        opened = np.flatnonzero(is_open)
        gain, loss, total = _moves(cost, opened, worst)
        left = problem.budget * SLACK - problem.price[opened].sum()
        adds = ~is_open & (problem.price <= left) & ((gain > total * 1e-12) | (not len(opened)))
        if len(opened) < rules.limit and adds.any():
            worth = gain / np.maximum(problem.price, 1e-12) if left < np.inf else gain
            is_open[np.where(adds, worth, -1).argmax()] = True
            continue
        may = np.outer(~is_open, ~rules.required[opened])
        may &= np.subtract.outer(problem.price, problem.price[opened]) <= left
        if rules.existing[opened].sum() <= rules.must_keep:
            may &= ~np.outer(~rules.existing, rules.existing[opened])
        saved = np.where(may, gain[:, None] - loss, 0)
        if watch.expired or saved.max(initial=0) <= total * 1e-12:
            return is_open
        enters, leaves = np.unravel_index(saved.argmax(), saved.shape)
        is_open[enters], is_open[opened[leaves]] = True, False


@compiled
def _moves(cost: Floats, opened: Ints, worst: Floats) -> tuple[Floats, Floats, float]:
    """What adding each site gains, what then closing each open one loses, and the present sum."""
    sites, places = cost.shape
    first, second, owner = worst.copy(), worst.copy(), np.zeros(places, np.intp)
    for at, site in enumerate(opened):
        for place in range(places):
            if cost[site, place] < first[place]:
                second[place], first[place], owner[place] = first[place], cost[site, place], at
            else:
                second[place] = min(second[place], cost[site, place])
    alone = np.zeros(max(len(opened), 1))
    for place in range(places):
        alone[owner[place]] += second[place] - first[place]
    gain, loss = np.zeros(sites), np.empty((sites, len(alone)))
    for site in range(sites):
        loss[site] = alone
        for place in range(places):
            trip = cost[site, place]
            if trip < second[place]:
                gain[site] += max(first[place] - trip, 0.0)
                loss[site, owner[place]] -= second[place] - max(trip, first[place])
    return gain, loss[:, : len(opened)], first.sum()
