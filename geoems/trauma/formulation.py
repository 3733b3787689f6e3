"""The mixed-integer relaxation of model (P) that the exact methods solve.

A heliport that flies `lambda` patients a day and is busy for the share `r` of the time delays
`lambda * r` of them. With the strain `q = sum(sqrt(tau) * s)` over its routes, Cauchy-Schwarz
gives `lambda * r >= q**2`, and the two are nearly equal because one heliport's circuits differ
little. So the convex `q**2` in place of the delay gives a valid and tight upper bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.model import Linear, Model, Program, Variables
from geoems.trauma.problem import NONE, Problem

FEWEST_TANGENTS, MOST_TANGENTS = 24, 200


@dataclass(frozen=True)
class Choices:
    """The variables of model (P): y, x, and s for ground and air routes alike."""

    centre: Variables
    helicopter: Variables
    flow: Variables


@dataclass(frozen=True)
class Links:
    """Rows that hold the flow between one cell and one site to `demand * open`.

    `row_of_route` is each route's row, or NONE. `site_column` is the column of that row's site.
    """

    row_of_route: Ints
    site_column: Ints


@dataclass(frozen=True)
class Formulation:
    """The program, and where its parts are. `spread_km` is the width of each cluster."""

    program: Program
    choices: Choices
    strain: Linear
    centre_links: Links
    heliport_links: Links
    cluster: Variables
    members: Bools
    spread_km: Floats


def formulate(problem: Problem, slack: float) -> Formulation:
    """`slack` is the gap that may be left, in patients a day. The tangents use a quarter of it."""
    model = Model()
    choices = add_choices(model, problem)
    routes = problem.routes

    members, spread_km = nested_clusters(problem.centre_km)
    cluster = model.variables(len(spread_km), upper=members.sum(axis=1), integer=True)
    model.require(
        cluster.equals(
            choices.centre.combined(
                sparse.csr_array(members.reshape(-1, len(problem.centres)), dtype=float)
            )
        )
    )

    air = routes.by_air
    strain = (np.sqrt(routes.circuit_days) * choices.flow)[air].sum_by(
        routes.heliport[air], len(problem.heliports)
    )
    levels, delays = tangent_corners(
        most_strain(problem), slack / 4 / max(problem.heliports.limit, 1)
    )
    priced, delayed = add_delay(model, strain, choices.helicopter, levels, delays)

    centre_links = add_links(model, problem, choices.flow, choices.centre, routes.centre)
    heliport_links = add_links(model, problem, choices.flow, choices.helicopter, routes.heliport)

    program = model.maximise(choices.flow.sum() - delayed)
    return Formulation(
        program, choices, priced, centre_links, heliport_links, cluster, members, spread_km
    )


def add_choices(model: Model, problem: Problem) -> Choices:
    """The variables of model (P), with the paper's constraints (7) to (13)."""
    routes = problem.routes
    centre = problem.centres.add_to(model)
    helicopter = problem.heliports.add_to(model)
    rooftop = problem.roof != NONE
    model.require(helicopter[rooftop] <= centre[problem.roof[rooftop]])

    flow = model.variables(len(routes), upper=problem.demand[routes.cell])
    capacity = np.minimum(problem.capacity, problem.demand.sum())
    model.require(flow.sum_by(routes.cell, len(problem.demand)) <= problem.demand)
    model.require(flow.sum_by(routes.centre, len(centre)) <= capacity * centre)
    return Choices(centre, helicopter, flow)


def add_links(
    model: Model, problem: Problem, flow: Variables, is_open: Variables, site: Ints
) -> Links:
    """A site that is partly open takes at most that part of each cell's patients."""
    linked = site != NONE
    pairs, pair = np.unique(
        problem.routes.cell[linked] * len(is_open) + site[linked], return_inverse=True
    )
    pair_cell, pair_site = np.divmod(pairs, max(len(is_open), 1))
    rows = model.require(
        flow[linked].sum_by(pair, len(pairs)) <= problem.demand[pair_cell] * is_open[pair_site]
    )
    row_of_route, site_column = np.full((2, len(site)), NONE)
    row_of_route[linked], site_column[linked] = rows[pair], is_open.columns[site[linked]]
    return Links(row_of_route, site_column)


def add_delay(
    model: Model, strain: Linear, present: Linear | float, levels: Floats, delays: Floats
) -> tuple[Linear, Linear]:
    """The strain that each heliport pays for, and the total delay.

    Each heliport mixes `levels` of strain that cost `delays`. The shares of the mix add up to the
    helicopter that is `present`, so that half a helicopter carries half the load: the perspective
    of the delay curve. Columns in place of tangent rows keep the simplex basis small.
    """
    heliports, steps = levels.shape
    share = model.variables(levels.size, upper=1)
    owner = np.repeat(np.arange(heliports), steps)
    model.require(share.sum_by(owner, heliports) <= present)
    priced = (levels.ravel() * share).sum_by(owner, heliports)
    model.require(strain <= priced)
    return priced, (delays.ravel() * share).sum()


def most_strain(problem: Problem) -> Floats:
    """The most strain that each heliport can have in an optimal plan.

    Past a busy share of one half, a further patient delays more than one (Appendix D).
    """
    air = problem.routes[problem.routes.by_air]
    heliports, cells = len(problem.heliports), len(problem.demand)
    shortest, longest = np.full(heliports, np.inf), np.zeros(heliports)
    np.minimum.at(shortest, air.heliport, air.circuit_days)
    np.maximum.at(longest, air.heliport, air.circuit_days)
    heliport, cell = np.divmod(np.unique(air.heliport * cells + air.cell), cells)
    in_reach = np.bincount(heliport, problem.demand[cell], heliports)
    patients = np.minimum(in_reach, problem.capacity.sum())
    return np.asarray(np.minimum(0.5 / np.sqrt(shortest), patients * np.sqrt(longest)))


def tangent_corners(top: Floats, error: float) -> tuple[Floats, Floats]:
    """The corners of evenly spaced tangents to q**2 from 0 to `top`: a curve never above it.

    There are enough of them, up to a limit, to keep it within `error` of q**2.
    """
    needed = top.max(initial=0) / (2 * np.sqrt(max(error, 1e-12)))
    tangents = int(np.clip(needed, FEWEST_TANGENTS, MOST_TANGENTS))
    touch = np.outer(top, np.linspace(0, 1, tangents + 1))
    left, right = touch, np.column_stack([touch[:, 1:], top])
    return (left + right) / 2, left * right


def nested_clusters(km: Floats) -> tuple[Bools, Floats]:
    """The members and width of every cluster of centres, by complete linkage.

    Centres in one city stand in for each other, so to close one of them moves the bound little.
    To branch on how many are open in the city moves it a lot.
    """
    merges = linkage(km, "complete") if len(km) > 1 else np.empty((0, 4))
    members = list(np.eye(len(km), dtype=bool))
    for left, right in merges[:, :2].astype(int):
        members.append(members[left] | members[right])
    return np.array(members)[len(km) :], merges[:, 2]
