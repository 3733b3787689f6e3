"""Speed, memory and quality of the bases tool.

python -m benchmarks.bases [allocation] [restarts] [weber] [million] [study]

All incidents but those of p654 are synthetic.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import geoems
from benchmarks.measure import DATA, cpu, measure, print_table
from benchmarks.weber_lp import allocation_lp, lp_total_km
from geoems.bases.allocate import allocate
from geoems.bases.layout import parse_layout, without_teams
from geoems.bases.problem import Incidents, Problem
from geoems.bases.solve import Search, solve
from geoems.compute.watch import Watch

LAYOUTS = ["DP P", "D P P", "DP D", "D D P", "DDD", "DD D", "D D D"]
TOWNS = np.random.default_rng(0).random((12, 2)) * [100, 200]


def synthetic_log(count, seed, rural=0.2):
    """Incidents around 12 towns of falling size and between them, with 30% in need of a doctor."""
    random, sizes = np.random.default_rng(seed), 1 / np.arange(1, 13)
    near = TOWNS[random.choice(12, count, p=sizes / sizes.sum())] + random.normal(0, 8, (count, 2))
    km = np.where(random.random((count, 1)) < rural, random.random((count, 2)) * [100, 200], near)
    columns = {"category": random.integers(5, size=count), "doctor": random.random(count) < 0.3}
    return pd.DataFrame({"x": km[:, 0], "y": km[:, 1], **columns}).astype({"doctor": int})


def problem_of(teams):
    log = synthetic_log(5000, 1)
    incidents = Incidents.at(log[["x", "y"]].to_numpy(), np.array([1 - log.doctor, log.doctor]))
    layout = parse_layout(teams)
    return Problem.of(incidents, layout, 1.2 / len("".join(layout)))  # 40% for three teams


def best_known():
    words = (DATA / "weber" / "p654.txt").read_text().split(":")[1].split()
    return dict(zip(map(int, words[::2]), map(float, words[1::2]), strict=True))


def weber_total(bases, method="relocate", seed=1):
    km = np.loadtxt(DATA / "weber" / "p654.csv", delimiter=",", skiprows=1)
    problem = Problem.of(Incidents.at(km, np.ones((1, len(km)))), without_teams(bases), 1)
    return solve(problem, Search(method, seed=(seed,)), Watch()).total_km


def allocation():
    def row(teams):
        problem, random = problem_of(teams), np.random.default_rng(2)
        ours = highs = 0
        for _ in range(5):
            km = problem.incidents.point(random.integers(5000, size=len(problem.layout)))
            arguments = problem.incidents, problem.capacity, km
            found, seconds = cpu(allocate, *arguments, repeats=20)
            total, lp_seconds = cpu(lp_total_km, allocation_lp(*arguments))
            assert abs(found.total_km / total - 1) < 1e-8
            ours, highs = ours + seconds / 5, highs + lp_seconds / 5
        return teams, f"{ours * 1e3:.2f}", f"{highs * 1e3:.0f}", f"{highs / ours:.0f}"

    header = ["Layout", "geoems, CPU ms", "HiGHS, CPU ms", "Times as fast"]
    print_table("5,000 incidents to random bases, from cold", header, map(row, LAYOUTS))


def restarts():
    def row(teams):
        problem = problem_of(teams)
        cooper, moves = (cpu(solve, problem, Search(m), Watch()) for m in ("cooper", "relocate"))
        gain = 1 - moves[0].total_km / cooper[0].total_km
        return teams, f"{cooper[1]:.2f}", f"{moves[1]:.2f}", f"{gain:.3%}"

    header = ["Layout", "cooper, CPU s", "relocate, CPU s", "relocate saves"]
    print_table(
        "30 restarts on 5,000 incidents", header, map(row, [*LAYOUTS, "DP DP D D P P P P P P P P"])
    )


def weber():
    def row(bases, known):
        cooper = weber_total(bases, "cooper")
        totals, seconds = zip(
            *(cpu(weber_total, bases, "relocate", s) for s in (1, 2, 3)), strict=True
        )
        above = (f"{max(total / known - 1, 0):.4%}" for total in (cooper, max(totals)))
        return bases, f"{known:,.2f}", *above, f"{max(seconds):.2f}"

    header = ["Bases", "Best known", "cooper above", "relocate above", "relocate, CPU s"]
    rows = (row(*entry) for entry in best_known().items())
    print_table("p654, with the worst of 3 seeds for relocate", header, rows)


def run_and_save(folder, options):
    """The whole tool, from CSV files to the GeoPackage and its pictures."""
    result = geoems.bases.run(crs="planar", **options)
    result.save(Path(folder, "result.gpkg"))
    assert not any("time limit" in warning for warning in result.warnings)
    return len(result.runs)


def whole(title, folder, options):
    took = measure(run_and_save, folder, options)
    row = took.value, f"{took.cpu_s:.0f}", f"{took.wall_s:.0f}", f"{took.peak_mb:,.0f}"
    print_table(title, ["Runs", "CPU s", "Wall s", "Peak MB"], [row])


def written(folder, name, log):
    log.to_csv(Path(folder, name), index=False, float_format="%.3f")
    return str(Path(folder, name))


def million():
    with TemporaryDirectory() as folder:
        path = written(folder, "log.csv", synthetic_log(1_000_000, 3))
        options = {"demand": {"path": path, "needs_doctor": "doctor = 1"}, "teams": "D D P"}
        whole("A million incidents", folder, options)


def study(instances=100):
    """The two logs have the paper's sizes, less what its filter to daytime would drop."""
    with TemporaryDirectory() as folder:
        logs = [written(folder, f"{n}.csv", synthetic_log(n, n)) for n in (750_000, 15_000)]
        missions = written(folder, "missions.csv", synthetic_log(4126, 4, rural=0.4))
        options = {
            "demand": {"path": logs, "needs_doctor": "doctor = 1"},
            "missions": {"path": missions, "needs_doctor": "doctor = 1", "categories": "category"},
            "teams": LAYOUTS,
            "consensus": {"instances": instances, "incidents": 4500},
        }
        whole(f"2 logs, {instances} instances of 4,500, 7 layouts, 30 restarts", folder, options)


if __name__ == "__main__":
    solve(problem_of("DP P"), Search(restarts=1), Watch())  # compile, or load what is compiled
    parts = {part.__name__: part for part in (allocation, restarts, weber, million, study)}
    for name in sys.argv[1:] or parts:
        parts[name]()
