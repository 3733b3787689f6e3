"""OR-Library's location problems, with their published optima."""

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from benchmarks.measure import DATA
from geoems.compute.sites import SiteRules
from geoems.locate.problem import Problem


def pmed(number: int, model: str) -> tuple[Problem, float]:
    folder = DATA / "orlib-pmed"
    numbers = np.array((folder / f"pmed{number}.txt").read_text().split(), int)
    nodes, _, p = numbers[:3]
    lengths = np.zeros((nodes, nodes))
    for i, j, length in numbers[3:].reshape(-1, 3):  # of a repeated edge, the last counts
        lengths[i - 1, j - 1] = lengths[j - 1, i - 1] = length
    words = (
        (folder / ("pmedopt.txt" if model == "median" else "kcenteropt.txt")).read_text().split()
    )
    ones, rules = np.ones(nodes), SiteRules.free(nodes, int(p))
    problem = Problem(model, shortest_path(lengths), ones, rules, ones)
    return problem, float(words[words.index(f"pmed{number}") + 1])


def pmedcap(number: int) -> tuple[Problem, float]:
    numbers = np.array(
        (DATA / "orlib-pmedcap" / f"pmedcap1_{number:02}.txt").read_text().split(), float
    )
    _, best, nodes, p, capacity = numbers[:5]
    rows, ones = numbers[5:].reshape(-1, 4), np.ones(int(nodes))
    cost, rules = np.floor(cdist(rows[:, 1:3], rows[:, 1:3])), SiteRules.free(int(nodes), int(p))
    return Problem(
        "median", cost, ones, rules, ones, capacity=capacity * ones, load=rows[:, 3]
    ), best
