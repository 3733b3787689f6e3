"""Small random studies, and their optimum by brute force, with none of the package's code."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, product
from math import dist, factorial, inf

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, linprog, minimize


def small_study(seed, cells=12, centres=4, heliports=2, cases=3.0, side_km=150, **options):
    random = np.random.default_rng(seed)

    def places(count, **columns):
        x, y = random.uniform(0, side_km, (2, count))
        return pd.DataFrame({"x": x, "y": y, "id": range(count), **columns})

    demand = places(cells, cases=random.exponential(cases, cells))
    demand["side"] = np.where(demand["x"] < side_km / 2, "west", "east")
    capacity = random.uniform(0.2, 0.6, centres) * demand["cases"].sum()
    return {
        "crs": "planar",
        "demand": {"data": demand, "weight": "cases", "weight_per": "day"},
        "centres": {"data": places(centres, capacity=capacity), "capacity_per_day": "capacity"},
        "heliports": {"data": places(heliports)},
        "open_centres": 2,
        "helicopters": 2,
        "time_limit_s": 60,
        **options,
    }


def choices(study):
    """Every full choice of sites. A helicopter is at ("roof", centre) or ("pad", heliport)."""
    centres, heliports = (range(len(study[key]["data"])) for key in ("centres", "heliports"))
    most = {"roof": 1, "pad": study["heliports"].get("max_helicopters", 1)}
    for opened in combinations(centres, study["open_centres"]):
        every = [*(("pad", h) for h in heliports), *(("roof", j) for j in opened)]
        for pads in combinations_with_replacement(every, study["helicopters"]):
            if all(count <= most[kind] for (kind, _), count in Counter(pads).items()):
                yield opened, pads


def brute_force(study, allowed=lambda centres, pads: True):
    return max(value_of(study, *sites) for sites in choices(study) if allowed(*sites))


def erlang_c(servers, load):
    """The paper's (22), multiplied through so that it holds at a full load too."""
    idle = sum(load**n / factorial(n) for n in range(servers)) * (servers - load)
    all_busy = load**servers / factorial(servers - 1)
    return all_busy / (idle + all_busy)


class Flows:
    """The linear rows of model (P) for fixed sites. A flow is a share of all demand."""

    def __init__(self, study, opened, pads):
        demand, centres, heliports = (study[k]["data"] for k in ("demand", "centres", "heliports"))
        at = {"cell": demand, "roof": centres, "pad": heliports}
        at = {kind: table[["x", "y"]].to_numpy() for kind, table in at.items()}
        fleet = Counter(pads)
        routes = []  # cell, centre, pad, and the days that a patient keeps the helicopter busy
        for (i, scene), j in product(enumerate(at["cell"]), opened):
            door = at["roof"][j]
            if 4 + 1.25 * dist(scene, door) <= 46:
                routes.append((i, j, -1, 0))
                continue
            for h, (kind, number) in enumerate(fleet):
                home = at[kind][number]
                if (km := dist(home, scene) + dist(scene, door)) <= 120:
                    routes.append((i, j, h, (25 + (km + dist(door, home)) / 3) / 1440))
        cell, centre, pad, days = np.reshape(routes, (-1, 4)).T
        self.unit, self.sizes = demand["cases"].sum(), list(fleet.values())
        self.flown = 1.0 * np.equal.outer(np.arange(len(fleet)), pad)
        self.busy = self.flown * days * self.unit
        of_cell = np.equal.outer(np.arange(len(demand)), cell)
        self.rows = np.vstack([of_cell, np.equal.outer(opened, centre), self.busy])
        capacity = centres["capacity"][list(opened)]
        self.most = np.r_[demand["cases"] / self.unit, capacity / self.unit, self.sizes]
        self.sent = {  # the share of each side's demand
            side: of_cell[rows.index].sum(axis=0) * self.unit / rows["cases"].sum()
            for side, rows in demand.groupby("side")
        }

    def most_for_all(self, sides):
        """The highest share that can be sent from each of these sides at once."""
        rows = np.block(
            [
                [self.rows, np.zeros((len(self.rows), 1))],
                [-np.array([self.sent[side] for side in sides]), np.ones((len(sides), 1))],
            ]
        )
        last = np.arange(rows.shape[1]) == rows.shape[1] - 1
        return -linprog(-1.0 * last, rows, np.r_[self.most, np.zeros(len(sides))]).fun

    def lost(self, s):
        load = self.busy @ s
        wait = np.array([erlang_c(*each) for each in zip(self.sizes, load + 1e-20j, strict=True)])
        slope = (self.flown @ s * wait.imag * 1e20) @ self.busy + wait.real @ self.flown - 1
        return self.flown @ s @ wait.real - s.sum(), slope


def value_of(study, opened, pads):
    """Model (P) as the paper prints it, for fixed sites, by SciPy's SLSQP from two starts."""
    flows = Flows(study, opened, pads)
    rows, most, routes = flows.rows, flows.most, flows.rows.shape[1]
    if floor := study.get("districts", {}).get("floor"):
        if flows.most_for_all(list(flows.sent)) < floor:
            return -inf
        rows = np.vstack([rows, *(-sent for sent in flows.sent.values())])
        most = np.r_[most, [-floor] * len(flows.sent)]
    if not routes:
        return 0.0
    rules = {"bounds": Bounds(0, 1), "constraints": LinearConstraint(rows, ub=most)}
    starts = np.zeros(routes), np.random.default_rng(0).random(routes) / routes
    found = [minimize(flows.lost, s, jac=True, method="SLSQP", tol=1e-10, **rules) for s in starts]
    return -flows.unit * min(each.fun for each in found if (rows @ each.x <= most + 1e-8).all())
