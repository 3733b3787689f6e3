"""Small random problems, and their optima by methods that share nothing with the solver."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from geoems import bases
from geoems.bases.problem import Incidents

LAYOUTS = "DP P", "D P P", "DP D", "D D P", "DDD", "DD D", "D D D"


def incidents_at(km, doctor=False, weight=1.0):
    km = np.asarray(km, float)
    doctor = np.broadcast_to(doctor, len(km))
    return Incidents.at(km, np.array([~doctor, doctor]) * weight)


def clustered(random, count, towns=5):
    centres = random.random((towns, 2)) * 100
    return centres[random.integers(towns, size=count)] + random.normal(size=(count, 2)) * 6


def log(seed=0, count=200, doctors=0.25):
    random = np.random.default_rng(seed)
    x, y = clustered(random, count).T
    return pd.DataFrame({"x": x, "y": y, "severe": (random.random(count) < doctors) * 1})


def table(*rows):
    """Bases or airfields from rows of name, x, y and perhaps teams."""
    return pd.DataFrame(rows, columns=["name", "x", "y", "teams"][: len(rows[0])])


def plan(demand=None, needs_doctor="severe = 1", **options):
    demand = log() if demand is None else demand
    demand = demand if isinstance(demand, dict) else {"data": demand}
    if needs_doctor and "severe" in demand["data"]:
        demand = {"needs_doctor": needs_doctor, **demand}
    return bases.run(**{"demand": demand, "crs": "planar", "restarts": 8, "workers": 1, **options})


def least_total(km, weight=1.0):
    """The total from the best single base, by a search that needs no slope."""
    km = np.asarray(km, float)
    if not len(km):
        return 0.0

    def total(at):
        return float((weight * np.linalg.norm(km - at, axis=1)).sum())

    found = minimize(total, km.mean(axis=0), method="Nelder-Mead", tol=1e-9)
    return min(found.fun, *map(total, km))


def brute_force(km, doctor, total_limits, doctor_limits):
    """The optimum over every way to share out the incidents."""
    known, best = {}, np.inf
    for choice in product(range(len(total_limits)), repeat=len(km)):
        groups = [np.equal(choice, base) for base in range(len(total_limits))]
        limits = zip(groups, total_limits, doctor_limits, strict=True)
        if all(own.sum() <= most and doctor[own].sum() <= severe for own, most, severe in limits):
            for own in groups:
                if own.tobytes() not in known:
                    known[own.tobytes()] = least_total(km[own])
            best = min(best, sum(known[own.tobytes()] for own in groups))
    return best
