"""The default method: branch and price on the relaxation in `formulation`.

The search takes the node with the highest bound and dives from it until the dive is closed.
It branches first on the number of centres in wide clusters, and last on helicopters.
"""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from geoems.arrays import Bools, Floats
from geoems.compute.backend import Backend
from geoems.compute.watch import Stopped, Watch
from geoems.trauma.allocate import allocate
from geoems.trauma.formulation import Formulation, formulate
from geoems.trauma.pricing import Pricing, Round, WorkingSet
from geoems.trauma.problem import Plan, Problem, Solution

WHOLE = 2e-6  # a value this near to a whole number counts as one


def branch_price(
    problem: Problem, start: Plan, gap: float, backend: Backend, watch: Watch
) -> Solution:
    search = _Search(problem, start, gap, backend, watch)
    with suppress(Stopped):
        search.run()
    return Solution(search.best, search.bound, finished=search.node is None)


@dataclass(frozen=True)
class _Node:
    """Limits on the integer variables, a `bound` on plans within them, and their likely `value`."""

    bound: float
    value: float
    lower: Floats
    upper: Floats
    working: WorkingSet

    def __lt__(self, other: "_Node") -> bool:
        return self.value > other.value


class _Search:
    def __init__(
        self, problem: Problem, start: Plan, gap: float, backend: Backend, watch: Watch
    ) -> None:
        self.problem, self.gap, self.backend, self.watch = problem, gap, backend, watch
        self.best = start
        self.formulation = formulate(problem, gap * start.objective)
        self.pricing = Pricing(problem, self.formulation, backend)
        self.priority = _priorities(self.formulation)
        program = self.formulation.program
        self.integer = program.integer
        self.open: list[_Node] = []
        self.closed_bound = 0.0  # the highest bound of anything that the search has put aside
        self.node: _Node | None = _Node(
            problem.most_reachable,
            problem.most_reachable,
            program.lower[self.integer],
            program.upper[self.integer],
            self.pricing.start(start.flow > 0),
        )

    @property
    def bound(self) -> float:
        live = [node.bound for node in (self.node, *self.open) if node is not None]
        return max(self.best.objective, self.closed_bound, *live)

    @property
    def cutoff(self) -> float:
        """A node at or below this cannot widen the final gap."""
        return max(self.best.objective * (1 + self.gap * (1 - 1e-9)), self.closed_bound)

    def run(self) -> None:
        while self.node is not None:
            self.node = self._explore(self.node)
            if self.node is None and self.open:
                self.node = heapq.heappop(self.open)
        self.watch.report(self.best.objective, self.bound)

    def _explore(self, node: _Node) -> _Node | None:
        """Bound a node, and return the child to dive into, if any."""
        if node.bound <= self.cutoff:
            self._close(node.bound)
            return None
        state = self._relax(node)
        if state is None:
            return None
        bound = min(node.bound, state.bound)
        if bound <= self.cutoff:
            self._close(bound)
            return None
        if not _fractional(state.values[self.integer]).any():
            self._try_sites(state.values > 0.5)
            self._close(bound)
            return None
        node = replace(node, bound=bound, value=state.value, working=state.working)
        return self._split(node, state)

    def _relax(self, node: _Node) -> Round | None:
        """Price until the node can be closed, or is clearly going to need a branch."""
        state, bound = None, node.bound
        for state in self.pricing.rounds(node.lower, node.upper, node.working, self.watch):
            bound = min(bound, state.bound)
            self.node = replace(node, bound=bound)
            self.watch.report(self.best.objective, self.bound)
            if bound <= self.cutoff:
                break
            doubt = max(state.bound - state.value, 0.05 * state.excess)
            room = np.clip(
                0.3 * (state.value - self.cutoff), 5e-5 * state.value, 2e-3 * state.value
            )
            if doubt < room and _fractional(state.values[self.integer]).any():
                break
        return state

    def _close(self, bound: float) -> None:
        self.closed_bound = max(self.closed_bound, bound)

    def _try_sites(self, is_open: Bools) -> None:
        choices = self.formulation.choices
        centres, helicopters = is_open[choices.centre.columns], is_open[choices.helicopter.columns]
        plan = allocate(self.problem, centres, helicopters, self.backend, self.watch)
        if plan.objective > self.best.objective:
            self.best = plan

    def _split(self, node: _Node, state: Round) -> _Node:
        values = state.values[self.integer]
        lower, upper = self._tightened(node, state)
        node = replace(node, lower=lower, upper=upper)
        free = _fractional(values) & (lower < upper)
        if not free.any():
            return node
        part = values % 1
        variable = np.where(free, self.priority**2 * part * (1 - part), -1).argmax()
        at = np.arange(len(values)) == variable
        down = replace(node, upper=np.where(at, np.floor(values), upper))
        up = replace(node, lower=np.where(at, np.ceil(values), lower))
        dive, later = (up, down) if part[variable] > 0.5 else (down, up)
        heapq.heappush(self.open, later)
        return dive

    def _tightened(self, node: _Node, state: Round) -> tuple[Floats, Floats]:
        """Fix each variable that would cost too much to move from its best limit."""
        gain = state.reduced_gain[self.integer]
        bound_if_moved = state.bound - np.abs(gain)
        fixed = (bound_if_moved <= self.cutoff) & (node.lower < node.upper)
        self._close(bound_if_moved[fixed].max(initial=0.0))
        return (
            np.where(fixed & (gain > 0), node.upper, node.lower),
            np.where(fixed & (gain < 0), node.lower, node.upper),
        )


def _priorities(formulation: Formulation) -> Floats:
    """How much a branch on each integer variable tends to move the bound."""
    priority = np.zeros(len(formulation.program.gain))
    priority[formulation.choices.helicopter.columns] = 0.3
    priority[formulation.choices.centre.columns] = 1
    priority[formulation.cluster.columns] = 1 + np.minimum(formulation.spread_km, 150) / 10
    return priority[formulation.program.integer]


def _fractional(values: Floats) -> Bools:
    return np.asarray(np.abs(values - values.round()) > WHOLE)
