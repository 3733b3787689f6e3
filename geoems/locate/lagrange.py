"""Branch and bound for the median, on the Lagrangian bound that prices each place.

At any prices, a site is worth the sum of `min(cost - price, 0)` over the places. The sum of the
prices and of the best sites' worth is a lower bound.
"""

from collections.abc import Callable

import numpy as np

from geoems.arrays import Bools, Floats
from geoems.compute.compiled import compiled
from geoems.locate.search import Search

CLOSED, FREE, OPEN = -1, 0, 1
_ROOT_PATIENCE, _NODE_PATIENCE = 25, 6  # rounds without a better bound until the step is halved


class Tree:
    """`cost` is finite and weighted. `polish` offers a plan, and returns the best sum."""

    def __init__(
        self, search: Search, cost: Floats, scale: Floats, polish: Callable[[Bools], float]
    ) -> None:
        self.search, self.cost, self.scale, self.polish = search, cost, scale, polish
        self.is_whole = bool((cost == np.rint(cost)).all())
        self.least = polish(search.best.is_open)
        self.state = search.problem.rules.required.astype(np.int8)
        self.prices = cost[search.best.is_open].min(axis=0)
        self.bound = float(cost.min(axis=0).sum())

    @property
    def cutoff(self) -> float:
        """No plan of interest has a greater sum."""
        near = self.least * (1 - max(self.search.gap, 1e-10))
        return min(near, self.least - 1 + 1e-6) if self.is_whole else near

    def settle_root(self) -> None:
        """Raise the bound, and fix what sites it can, while the prices lead to better plans."""
        for step in 1.0, 0.25, 0.05:
            self.search.watch.check()
            bound, share = self._ascend(self.state, self.prices, step, step / 200, _ROOT_PATIENCE)
            self.bound = max(self.bound, min(bound, self.least))
            if self.bound > self.cutoff:
                return
            likely = np.argsort(-share - 2 * (self.state == OPEN))[
                : self.search.problem.rules.limit
            ]
            self.least = self.polish(np.isin(np.arange(len(share)), likely))

    def branch(self, prove: Callable[[float], None]) -> None:
        nodes = [(self.bound, self.state, self.prices)]
        while nodes:
            prove(min(self.cutoff, *(node[0] for node in nodes)))
            self.search.watch.check()
            above, state, prices = nodes.pop()
            bound, share = self._ascend(state, prices, 1.0, 0.02, _NODE_PATIENCE)
            if (bound := max(bound, above)) <= self.cutoff and (state == FREE).any():
                site = np.where(state == FREE, np.abs(share - 0.6), np.inf).argmin()
                for side in CLOSED, OPEN:
                    child = state.copy()
                    child[site] = side
                    nodes.append((bound, child, prices.copy()))
        self.bound = self.least

    def _ascend(
        self, state: np.ndarray, prices: Floats, step: float, last_step: float, patience: int
    ) -> tuple[float, Floats]:
        rules = self.search.problem.rules
        limits, aims = (rules.limit, rules.must_keep), (self.least, self.cutoff)
        bound, share, found, sites = _ascend(
            self.cost,
            self.scale,
            rules.existing,
            state,
            prices,
            limits,
            aims,
            step,
            last_step,
            patience,
        )
        if found < self.least:
            self.least = self.polish(sites)
        return bound, share


@compiled
def _ascend(
    cost: Floats,
    scale: Floats,
    existing: Bools,
    state: np.ndarray,
    best_prices: Floats,
    limits: tuple[int, int],
    aims: tuple[float, float],
    step: float,
    last_step: float,
    patience: int,
) -> tuple[float, Floats, float, Bools]:
    """Subgradient steps with momentum. It changes `best_prices`, and fixes sites in `state`.

    Returns the bound, how often each site was chosen of late, and the best sum met with its sites.
    """
    (sites, places), (least, cutoff) = cost.shape, aims
    prices, heading, share = best_prices.copy(), np.zeros(places), np.zeros(sites)
    best, found, found_sites, idle = -np.inf, np.inf, np.zeros(sites, np.bool_), 0
    while step > last_step:
        worth = _worth(cost, prices, state)
        chosen = _choose(worth, existing, state, limits[0], limits[1])
        if not len(chosen):
            return np.inf, share, found, found_sites
        bound = prices.sum() + worth[chosen].sum()
        slope, nearest = np.ones(places), np.full(places, np.inf)
        for site in chosen:
            for place in range(places):
                slope[place] -= cost[site, place] < prices[place]
                nearest[place] = min(nearest[place], cost[site, place])
        if nearest.sum() < found:
            found, found_sites[:] = nearest.sum(), False
            found_sites[chosen] = True
        share *= 0.9
        share[chosen] += 0.1
        idle = 0 if bound > best + 1e-3 * (least - bound) else idle + 1
        if bound > best:
            best, best_prices[:] = bound, prices
        if best > cutoff or bound >= found:
            return best if best > cutoff else np.inf, share, found, found_sites
        _fix(worth, chosen, state, cutoff - bound)
        if (state != CLOSED).sum() == len(chosen):  # no other plan is left
            return np.inf, share, found, found_sites
        if idle >= patience:
            step, idle = step / 2, 0
        heading = 0.3 * slope + 0.7 * heading
        length = max((scale * heading**2).sum(), 0.3 * (scale * slope**2).sum(), 1e-300)
        prices += step * (min(least, found) - bound) / length * scale * heading
    return best, share, found, found_sites


@compiled
def _worth(cost: Floats, prices: Floats, state: np.ndarray) -> Floats:
    worth = np.zeros(len(state))
    for site in np.flatnonzero(state != CLOSED):
        total = 0.0
        for place in range(len(prices)):
            below = cost[site, place] - prices[place]
            total += below - abs(below)
        worth[site] = total / 2
    return worth


@compiled
def _choose(worth: Floats, existing: Bools, state: np.ndarray, limit: int, keep: int) -> np.ndarray:
    """The open sites, the best existing ones that must stay, then the best of the rest."""
    opened, free = np.flatnonzero(state == OPEN), np.flatnonzero(state == FREE)
    free = free[np.argsort(worth[free])]
    needed = max(keep - existing[opened].sum(), 0)
    kept = existing[free] & (np.cumsum(existing[free]) <= needed)
    room = limit - len(opened) - needed
    if room < 0 or kept.sum() < needed:
        return opened[:0]
    return np.concatenate((opened, free[kept], free[~kept][:room]))


@compiled
def _fix(worth: Floats, chosen: np.ndarray, state: np.ndarray, room: float) -> None:
    """Fix each site for which the other choice would lift the bound by more than `room`."""
    is_chosen = np.zeros(len(state), np.bool_)
    is_chosen[chosen] = True
    weakest_in, strongest_out = -np.inf, 0.0
    for site in np.flatnonzero(state == FREE):
        if is_chosen[site]:
            weakest_in = max(weakest_in, worth[site])
        else:
            strongest_out = min(strongest_out, worth[site])
    for site in np.flatnonzero(state == FREE):
        if is_chosen[site] and strongest_out - worth[site] > room:
            state[site] = OPEN
        elif not is_chosen[site] and worth[site] - weakest_in > room:
            state[site] = CLOSED
