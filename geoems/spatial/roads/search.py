"""Dijkstra's search between points on edges, compiled."""

from typing import NamedTuple

import numpy as np

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.compiled import compiled


class Graph(NamedTuple):
    """Edges with a `cost`, and the arcs that leave each junction, from `first[j]` on."""

    tail: Ints
    head: Ints
    cost: Floats
    forward: Bools
    backward: Bools
    first: Ints
    arc_end: np.ndarray
    arc_edge: np.ndarray
    arc_cost: Floats


class Points(NamedTuple):
    """Anchors, each with the `cost` and the `tally` of getting between its place and the road."""

    place: Ints
    edge: Ints
    share: Floats
    cost: Floats
    tally: Floats


def graph_of(
    junctions: int, tail: Ints, head: Ints, cost: Floats, forward: Bools, backward: Bools
) -> Graph:
    edge = np.append(np.flatnonzero(forward), np.flatnonzero(backward)).astype(np.int32)
    start = np.append(tail[forward], head[backward])
    end = np.append(head[forward], tail[backward]).astype(np.int32)
    order = np.argsort(start, kind="stable")
    first = np.append(0, np.bincount(start, minlength=junctions).cumsum())
    return Graph(
        tail, head, cost, forward, backward, first, end[order], edge[order], cost[edge[order]]
    )


@compiled
def search(
    graph: Graph, tally: Floats, starts: Points, ends: Points, places: int, limit: float
) -> tuple[Floats, Floats]:
    """The least cost from any of the starts to each place, and the sum of `tally` on that route.

    The `ends` are in the order of their edges. Past the limit, both are infinite.
    """
    best, summed = _to_junctions(graph, tally, starts, limit)
    found, found_tally = np.full(places, np.inf), np.full(places, np.inf)

    def offer(end: int, cost: float, so_far: float, part: float) -> None:
        edge, place = ends.edge[end], ends.place[end]
        cost += part * graph.cost[edge] + ends.cost[end]
        if cost < found[place] and cost <= limit:
            found[place], found_tally[place] = cost, so_far + part * tally[edge] + ends.tally[end]

    for end in range(len(ends.edge)):
        edge, share = ends.edge[end], ends.share[end]
        if graph.forward[edge] or share == 0:
            offer(end, best[graph.tail[edge]], summed[graph.tail[edge]], share)
        if graph.backward[edge] or share == 1:
            offer(end, best[graph.head[edge]], summed[graph.head[edge]], 1 - share)
    for start in range(len(starts.edge)):  # a trip along one edge passes no junction
        edge = starts.edge[start]
        for end in range(np.searchsorted(ends.edge, edge), np.searchsorted(ends.edge, edge + 1)):
            step = ends.share[end] - starts.share[start]
            if (
                (step >= 0 and graph.forward[edge])
                or (step <= 0 and graph.backward[edge])
                or not step
            ):
                offer(end, starts.cost[start], starts.tally[start], abs(step))
    return found, found_tally


@compiled
def _to_junctions(
    graph: Graph, tally: Floats, starts: Points, limit: float
) -> tuple[Floats, Floats]:
    best, summed = np.full(len(graph.first) - 1, np.inf), np.zeros(len(graph.first) - 1)
    room = len(graph.arc_end) + 2 * len(starts.edge) + 1
    keys, queued, size = np.empty(room), np.empty(room, np.int32), 0
    for start in range(len(starts.edge)):
        edge, share = starts.edge[start], starts.share[start]
        for junction, part, is_open in (
            (graph.head[edge], 1 - share, graph.forward[edge]),
            (graph.tail[edge], share, graph.backward[edge]),
        ):
            cost = starts.cost[start] + part * graph.cost[edge]
            if (is_open or part == 0) and cost < best[junction]:
                best[junction], summed[junction] = cost, starts.tally[start] + part * tally[edge]
                _rise(keys, queued, size, cost, junction)
                size += 1
    while size and keys[0] <= limit:
        cost, junction = keys[0], queued[0]
        size -= 1
        _rise(keys, queued, _sink(keys, queued, size), keys[size], queued[size])
        if cost > best[junction]:
            continue
        for arc in range(graph.first[junction], graph.first[junction + 1]):
            onward, end = cost + graph.arc_cost[arc], graph.arc_end[arc]
            if onward < best[end]:
                best[end], summed[end] = onward, summed[junction] + tally[graph.arc_edge[arc]]
                _rise(keys, queued, size, onward, end)
                size += 1
    return best, summed


@compiled
def _rise(keys: Floats, queued: np.ndarray, at: int, key: float, junction: int) -> None:
    """Put an entry into a hole of the heap, and lift it to where it belongs."""
    while at and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], queued[at] = keys[parent], queued[parent]
        at = parent
    keys[at], queued[at] = key, junction


@compiled
def _sink(keys: Floats, queued: np.ndarray, size: int) -> int:
    """Move the hole at the top of the heap to the bottom, and return where it ends."""
    at, child = 0, 1
    while child < size:
        child += int(child + 1 < size and keys[child + 1] < keys[child])
        keys[at], queued[at] = keys[child], queued[child]
        at, child = child, 2 * child + 1
    return at
