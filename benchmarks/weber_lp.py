"""The allocation of incidents to given bases as a linear program, solved by HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def allocation_lp(incidents, capacity, km):
    """The arguments of `linprog`, with a variable for each base and incident."""
    bases, points = len(km), len(incidents)
    cost = np.hypot(incidents.x - km[:, :1], incidents.y - km[:, 1:]).ravel()
    counted = [np.ones(points), incidents.kind == 0, incidents.kind == 1]
    rows = sparse.vstack([sparse.kron(sparse.eye(bases), [row * 1.0]) for row in counted]).tocsr()
    limits = np.append(capacity.total, capacity.by_kind)
    needed = np.isfinite(limits)
    needed[bases : 2 * bases] &= capacity.by_kind[0] < capacity.total
    return {
        "c": cost,
        "A_ub": rows[needed],
        "b_ub": limits[needed],
        "A_eq": sparse.kron(np.ones((1, bases)), sparse.eye(points)).tocsr(),
        "b_eq": incidents.weight,
    }


def lp_total_km(program):
    return linprog(**program, method="highs").fun
