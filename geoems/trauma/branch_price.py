"""The default method: branch and price on the `relaxation`.

The search takes the node with the highest bound and dives from it until the dive is closed.
It branches first on the number of centres in wide clusters, and last on helicopters. Once all
of those are whole, it branches on `slices` for as long as that can narrow the gap.
"""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from geoems.arrays import Floats
from geoems.compute.backend import Backend
from geoems.compute.watch import Stopped, Watch
from geoems.trauma.allocate import allocate_all, as_it_stands
from geoems.trauma.horizon import Horizon, Rollout, Solution, best_of
from geoems.trauma.pricing import Limits, Pricing, Round, WorkingSet
from geoems.trauma.relaxation import Relaxation, relax
from geoems.trauma.rounding import fractional, rounded
from geoems.trauma.slices import Slice, halves

FIRST_ROUNDING = 8  # after this many linear programs, and again at each fourfold
HELICOPTER_PRIORITY = 0.3


def branch_price(
    horizon: Horizon, start: Rollout, gap: float, backend: Backend, watch: Watch
) -> Solution:
    search = _Search(horizon, start, gap, backend, watch)
    with suppress(Stopped):
        search.run()
    return Solution(search.best, search.bound, finished=search.node is None)


@dataclass(frozen=True)
class _Node:
    """A part of the search, a `bound` on the plans in it, and its likely relaxed `value`.

    `branched` is the variable whose branch made it, if any.
    """

    bound: float
    value: float
    limits: Limits
    working: WorkingSet
    slices: tuple[Slice, ...] = ()
    branched: np.intp | None = None

    def __lt__(self, other: "_Node") -> bool:
        return self.value > other.value


class _Search:
    def __init__(
        self, horizon: Horizon, start: Rollout, gap: float, backend: Backend, watch: Watch
    ) -> None:
        self.horizon, self.gap, self.backend, self.watch = horizon, gap, backend, watch
        self.best = start
        self.relaxation = relax(horizon, gap * start.objective, elastic=True)
        program = self.relaxation.program
        self.pricing = Pricing(program, self.relaxation.blocks, backend)
        self.priority = _priorities(self.relaxation)
        self.rounds, self.next_rounding = 0, FIRST_ROUNDING
        self.integer = program.integer
        self.open: list[_Node] = []
        self.tried: set[bytes] = set()
        self.closed_bound = 0.0  # the highest bound of anything that the search has put aside
        most = horizon.most_reachable
        working = self.pricing.start([plan.flow for plan in start.plans])
        self.node: _Node | None = _Node(most, most, Limits.of(program), working)

    @property
    def to_beat(self) -> float:
        """The best objective so far. No plan has less than 0, so any fair one beats an unfair."""
        return self.best.objective if self.best.fair else -1e-6

    @property
    def bound(self) -> float:
        live = [node.bound for node in (self.node, *self.open) if node is not None]
        return max(self.to_beat, self.closed_bound, *live)

    @property
    def slack(self) -> float:
        """The gap that may be left, in patients a day."""
        return max(self.to_beat, 0) * self.gap * (1 - 1e-9)

    @property
    def cutoff(self) -> float:
        """A node at or below this cannot widen the final gap."""
        if not self.best.fair:
            return self.to_beat
        return max(self.to_beat + self.slack, self.closed_bound)

    def run(self) -> None:
        while self.node is not None:
            children = self._explore(self.node)
            for later in children[1:]:
                heapq.heappush(self.open, later)
            self.node = children[0] if children else heapq.heappop(self.open) if self.open else None
        self.watch.report(self.best.objective, self.bound)

    def _explore(self, node: _Node) -> list[_Node]:
        """Bound a node, and return its children, the one to dive into first."""
        if node.bound <= self.cutoff:
            return self._close(node.bound)
        if (state := self._relax(node)) is None:
            return []
        self._learn(node, state)
        bound = min(node.bound, state.bound)
        node = _Node(bound, state.value, node.limits, state.working, node.slices)
        whole = not fractional(state.values[self.integer]).any()
        if whole or bound <= self.cutoff:
            self._round_up(node.limits, state)
        if bound <= self.cutoff:
            return self._close(bound)
        return (
            (self._slice(node, state) or self._close(bound)) if whole else self._split(node, state)
        )

    def _relax(self, node: _Node) -> Round | None:
        """Price until the node can be closed, or is clearly going to need a branch."""
        state, bound = None, node.bound
        for state in self.pricing.rounds(node.limits, node.working, self.watch):
            bound = min(bound, state.bound)
            self.node = replace(node, bound=bound)
            self.watch.report(self.best.objective, self.bound)
            if bound <= self.cutoff:
                break
            self._guess(node.limits, state)
            doubt = max(state.bound - state.value, 0.05 * state.excess)
            room = np.clip(
                0.3 * (state.value - self.cutoff), 5e-5 * state.value, 2e-3 * state.value
            )
            if doubt < room and fractional(state.values[self.integer]).any():
                break
        return state

    def _guess(self, limits: Limits, state: Round) -> None:
        """Now and then round a solution, as the first dive can take most of the time."""
        self.rounds += 1
        if self.rounds == self.next_rounding:
            self.next_rounding *= 4
            whole = rounded(self.pricing, limits, state, self.watch)
            if whole and whole.value > self.to_beat:
                self._try_sites(whole.values)

    def _learn(self, node: _Node, state: Round) -> None:
        """A branch among centres that stand in for each other only doubles the tree: put it off."""
        if node.branched is None or self.priority[node.branched] == HELICOPTER_PRIORITY:
            return
        if node.value - state.value < 0.02 * self.slack:
            self.priority[node.branched] = max(self.priority[node.branched] / 10, 0.05)

    def _close(self, bound: float) -> list[_Node]:
        self.closed_bound = max(self.closed_bound, bound)
        return []

    def _round_up(self, limits: Limits, state: Round) -> None:
        """Fix the variable nearest to its ceiling, again and again, while a better plan may follow.

        The proof does not need this at a closed node, but a better plan closes others sooner.
        """
        while (loose := fractional(values := state.values[self.integer])).any():
            promising = state.value > self.to_beat + 0.3 * self.slack
            if not promising or state.bound > state.value * 1.0003:
                return
            at = np.arange(len(values)) == np.where(loose, values % 1, -1).argmax()
            limits = replace(limits, lower=np.where(at, np.ceil(values), limits.lower))
            rounds = self.pricing.rounds(limits, state.working, self.watch)
            settled = (r for r in rounds if r.bound < max(r.value * 1.0001, self.to_beat))
            if (following := next(settled, None)) is None:
                return
            state = following
        if state.value > self.to_beat:
            self._try_sites(state.values)

    def _try_sites(self, values: Floats) -> None:
        """Under slices, the relaxation's own flows approach the global optimum for its sites."""
        own = self.horizon.rollout(as_it_stands(block, values) for block in self.relaxation.blocks)
        self.best, sites = best_of(self.best, own), self.horizon.sites_of(own)
        if (key := np.concatenate(sites, axis=1).tobytes()) not in self.tried:
            self.tried.add(key)
            allocated = allocate_all(self.horizon, *sites, self.backend, self.watch)
            self.best = best_of(self.best, allocated)

    def _slice(self, node: _Node, state: Round) -> list[_Node]:
        least = max(0.1 * self.slack, 1e-6 * state.value)
        children = []
        for half in halves(self.relaxation, state.values, node.slices, least):
            row = self.pricing.optional_row(half.row(self.relaxation))
            limits = replace(node.limits, rows=(*node.limits.rows, row))
            children.append(replace(node, limits=limits, slices=(*node.slices, half)))
        return children

    def _split(self, node: _Node, state: Round) -> list[_Node]:
        values, limits = state.values[self.integer], self._tightened(node.limits, state)
        free = fractional(values) & (limits.lower < limits.upper)
        if not free.any():
            return [replace(node, limits=limits)]
        part = values % 1
        variable = np.where(free, self.priority**2 * part * (1 - part), -1).argmax()
        at = np.arange(len(values)) == variable
        down = replace(limits, upper=np.where(at, np.floor(values), limits.upper))
        up = replace(limits, lower=np.where(at, np.ceil(values), limits.lower))
        sides = (up, down) if part[variable] > 0.5 else (down, up)
        return [replace(node, limits=side, branched=variable) for side in sides]

    def _tightened(self, limits: Limits, state: Round) -> Limits:
        """Fix each variable that would cost too much to move from its best limit."""
        gain = state.reduced_gain[self.integer]
        bound_if_moved = state.bound - np.abs(gain)
        fixed = (bound_if_moved <= self.cutoff) & (limits.lower < limits.upper)
        self._close(bound_if_moved[fixed].max(initial=0.0))
        return replace(
            limits,
            lower=np.where(fixed & (gain > 0), limits.upper, limits.lower),
            upper=np.where(fixed & (gain < 0), limits.lower, limits.upper),
        )


def _priorities(relaxation: Relaxation) -> Floats:
    """How much a branch on each integer variable tends to move the bound."""
    priority = np.full(len(relaxation.program.gain), HELICOPTER_PRIORITY)
    for centres in (block.centres for block in relaxation.blocks):
        priority[centres.is_open.columns] = 1
        priority[centres.cluster.columns] = 1 + np.minimum(centres.spread_km, 150) / 10
    return priority[relaxation.program.integer]
