"""The covering models: all places with the least, the most weight, and the most expected weight."""

import numpy as np
from scipy import sparse

from geoems.arrays import Bools, Floats
from geoems.compute.model import Linear, Model
from geoems.locate.problem import NoPlan, scored
from geoems.locate.search import Search
from geoems.locate.swaps import least_sites, swapped

_NEGLIGIBLE = 1e-12


def merged(covers: Bools, weight: Floats) -> tuple[Bools, Floats]:
    """Places that the same sites cover, as one place."""
    packed = np.ascontiguousarray(np.packbits(covers, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return covers[:, first], np.bincount(group, weight, len(first)).astype(float)


def near_sum(per_site: Linear, covers: Bools) -> Linear:
    """For each place, the sum over the sites that cover it."""
    return per_site.combined(sparse.csr_array(covers.T).astype(float))


def hardest(covers: Bools, most: int) -> Bools:
    """Up to `most` places with few sites, none of which is covered whenever an earlier one is."""
    left = np.argsort(covers.sum(axis=0), kind="stable")
    bits, chosen = np.packbits(covers, axis=0).T[left], np.zeros(covers.shape[1], bool)
    for _ in range(most):
        if not len(left):
            break
        chosen[left[0]] = True
        other = (bits[0] & ~bits).any(axis=1)
        left, bits = left[other], bits[other]
    return chosen


def cover_all(search: Search, covers: Bools, start: Bools) -> Bools:
    """Any sites that keep the rules and cover every place. Raises `NoPlan` if there are none.

    Swaps try first. Then the solver covers the hardest places, and any that it misses join them.
    """
    problem, missing = search.problem, np.ascontiguousarray(~covers, float)
    is_open, listed = start, np.zeros(covers.shape[1], bool)
    while True:
        tried = swapped(problem, missing, is_open, search.watch)
        for sites in is_open, tried:
            if problem.allows(sites) and covers[sites].any(axis=0).all():
                return sites
        missed = np.flatnonzero(~covers[is_open].any(axis=0) | (not listed.any()))
        listed[missed[hardest(covers[:, missed], 100)]] = True
        model = Model()
        sites_open = problem.add_sites(model)
        model.require(near_sum(sites_open, covers[:, listed]) >= 1)
        is_open = search.satisfy(model, -1 * sites_open.sum())[sites_open.columns] > 0.5


def start_set_cover(search: Search) -> None:
    """Open the site that covers the most new places for its price, until all are covered."""
    problem, is_open = search.problem, least_sites(search.problem)
    if not problem.covers.any(axis=0).all():
        raise NoPlan
    while (left := ~problem.covers[is_open].any(axis=0)).any():
        is_open[(problem.covers[:, left].sum(axis=1) / (problem.price + 1e-12)).argmax()] = True
    search.offer(scored(problem, is_open))


def prove_set_cover(search: Search) -> None:
    problem, model = search.problem, Model()
    covers = merged(problem.covers, problem.weight)[0]
    is_open = problem.add_sites(model)
    model.require(near_sum(is_open, covers[:, hardest(covers, covers.shape[1])]) >= 1)
    values = search.optimise(model, (problem.price * is_open).sum())
    search.offer(scored(problem, values[is_open.columns] > 0.5))


def start_max_cover(search: Search) -> None:
    problem = search.problem
    covers, weight = merged(problem.covers, problem.weight)
    missed = np.ascontiguousarray(~covers * weight)
    is_open = swapped(problem, missed, least_sites(problem), search.watch)
    if problem.allows(is_open):
        search.offer(scored(problem, is_open))


def prove_max_cover(search: Search) -> None:
    problem, model = search.problem, Model()
    covers, weight = merged(problem.covers, problem.weight)
    search.prove(weight[covers.any(axis=0)].sum())
    if search.is_proved:
        return
    is_open = problem.add_sites(model)
    covered = model.variables(len(weight), upper=1)
    model.require(covered <= near_sum(is_open, covers))
    known = None
    if search.plan:
        known = np.append(search.plan.is_open, covers[search.plan.is_open].any(axis=0))
    values = search.optimise(model, (weight * covered).sum(), known)
    search.offer(scored(problem, values[is_open.columns] > 0.5))


def start_expected_cover(search: Search) -> None:
    """Place each vehicle where it adds the most."""
    problem, fleet = search.problem, search.problem.fleet
    assert fleet
    covers, weight = merged(problem.covers, problem.weight)
    count = least_sites(problem).astype(np.intp)
    if count.sum() > fleet.vehicles or (count > fleet.most).any():
        return
    while count.sum() < fleet.vehicles:
        affordable = problem.price <= problem.budget - problem.price[count > 0].sum()
        may_open = affordable & ((count > 0).sum() < problem.rules.limit)
        gain = covers @ (weight * fleet.busy_share ** (count @ covers))
        gain *= (count < fleet.most) & ((count > 0) | may_open)
        if not gain.any():
            break
        count[gain.argmax()] += 1
    if problem.allows(count > 0):
        search.offer(scored(problem, count))


def prove_expected_cover(search: Search) -> None:
    """Daskin's model: a place's k-th vehicle is free, and needed, with chance (1 - q) q^(k - 1)."""
    problem, fleet, model = search.problem, search.problem.fleet, Model()
    assert fleet
    covers, weight = merged(problem.covers, problem.weight)
    chance = (1 - fleet.busy_share) * fleet.busy_share ** np.arange(fleet.vehicles)
    chance = chance[chance > _NEGLIGIBLE]
    place, rank = (np.arange(len(chance)) < (fleet.most @ covers)[:, None]).nonzero()
    is_open = problem.add_sites(model)
    count = model.variables(len(is_open), upper=fleet.most, integer=True)
    has = model.variables(len(place), upper=1)
    model.require(count.sum() <= fleet.vehicles)
    model.require(count <= fleet.most * is_open)
    model.require(count >= is_open)
    model.require(has.sum_by(place, len(weight)) <= near_sum(count, covers))
    values = search.optimise(model, (weight[place] * chance[rank] * has).sum())
    search.offer(scored(problem, np.rint(values[count.columns]).astype(np.intp)))
