"""Small random studies, and their optimum by brute force, with none of the package's code."""

from itertools import combinations, product
from math import dist

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, minimize


def small_study(seed, cells=12, centres=4, heliports=2, cases=3.0, side_km=150, **options):
    random = np.random.default_rng(seed)

    def places(count, **columns):
        x, y = random.uniform(0, side_km, (2, count))
        return pd.DataFrame({"x": x, "y": y, "id": range(count), **columns})

    demand = places(cells, cases=random.exponential(cases, cells))
    capacity = random.uniform(0.2, 0.6, centres) * demand["cases"].sum()
    return {
        "crs": "planar",
        "demand": {"data": demand, "weight": "cases", "weight_per": "day"},
        "centres": {"data": places(centres, capacity=capacity), "capacity_per_day": "capacity"},
        "heliports": {"data": places(heliports)},
        "open_centres": 2,
        "helicopters": 2,
        **options,
    }


def brute_force(study, allowed=lambda centres, pads: True):
    """The best value of every choice of sites. A pad is ("roof", centre) or ("pad", heliport)."""
    centres, heliports = (range(len(study[key]["data"])) for key in ("centres", "heliports"))
    return max(
        value_of(study, opened, pads)
        for opened in combinations(centres, study["open_centres"])
        for pads in combinations(
            [*(("pad", h) for h in heliports), *(("roof", j) for j in opened)], study["helicopters"]
        )
        if allowed(opened, pads)
    )


def value_of(study, opened, pads):
    """Model (P) as the paper prints it, for fixed sites, by SciPy's SLSQP from two starts."""
    demand, centres, heliports = (study[key]["data"] for key in ("demand", "centres", "heliports"))
    at = {"cell": demand, "roof": centres, "pad": heliports}
    at = {kind: table[["x", "y"]].to_numpy() for kind, table in at.items()}
    routes = []  # cell, centre, pad, and the days that a patient keeps the helicopter busy
    for (i, scene), j in product(enumerate(at["cell"]), opened):
        door = at["roof"][j]
        if 4 + 1.25 * dist(scene, door) <= 46:
            routes.append((i, j, -1, 0))
            continue
        for h, (kind, number) in enumerate(pads):
            home = at[kind][number]
            if (km := dist(home, scene) + dist(scene, door)) <= 120:
                routes.append((i, j, h, (25 + (km + dist(door, home)) / 3) / 1440))
    if not routes:
        return 0.0
    cell, centre, pad, days = np.array(routes).T
    unit = demand["cases"].sum()
    flown = 1.0 * np.equal.outer(np.arange(len(pads)), pad)
    busy = flown * days * unit
    rows = np.vstack(
        [np.equal.outer(np.arange(len(demand)), cell), np.equal.outer(opened, centre), busy]
    )
    most = np.r_[
        demand["cases"] / unit, centres["capacity"][list(opened)] / unit, np.ones(len(pads))
    ]

    def lost(s):
        return (flown @ s) @ (busy @ s) - s.sum(), (flown @ s) @ busy + (busy @ s) @ flown - 1

    rules = {"bounds": Bounds(0, 1), "constraints": LinearConstraint(rows, ub=most)}
    starts = np.zeros(len(routes)), np.random.default_rng(0).random(len(routes)) / len(routes)
    found = [minimize(lost, s, jac=True, method="SLSQP", tol=1e-10, **rules) for s in starts]
    return -unit * min(each.fun for each in found if (rows @ each.x <= most + 1e-8).all())
