"""The trauma solver beside its baselines: python -m benchmarks.trauma [sweep] [fine] [limits]"""

import sys
import time
from itertools import product

from benchmarks.measure import DATA, measure, print_table
from benchmarks.trauma_baselines import as_printed, plain_recipe
from geoems.compute.watch import Watch, relative_gap
from geoems.runner import prepare
from geoems.trauma.solve import solve

COLUMNS = ["Objective", "Gap", "CPU s", "Peak MB"]


def default_method(problem, gap, watch):
    solution = solve(problem, gap=gap, watch=watch)
    return solution.plan.objective, solution.bound


METHODS = {"geoems": default_method, "plain recipe": plain_recipe, "(P) in SCIP": as_printed}


def problem_of(folder, cell_km, centres, helicopters):
    def table(name, **options):
        return {"path": DATA / "trauma-benchmark" / folder / name, "crs": "EPSG:5179", **options}

    options = {
        "crs": "EPSG:5179",
        "open_centres": centres,
        "helicopters": helicopters,
        "demand": table(f"regions_{cell_km}km.csv", weight="cases_per_day", weight_per="day"),
        "centres": table("centres.csv", capacity_per_day="capacity"),
        "heliports": table("heliports.csv"),
    }
    return prepare("trauma", options, DATA).cases[0].cases[0].problem


def one(method, problem, gap, limit_s):
    return METHODS[method](problem, gap, Watch(limit_s))


def row(method, problem, gap, limit_s):
    measured = measure(one, method, problem, gap, limit_s)
    objective, left = measured.value[0], relative_gap(*measured.value)
    figures = [f"{objective:.2f}" if objective else "none", "" if left is None else f"{left:.2%}"]
    return [*figures, f"{measured.cpu_s:.1f}", f"{measured.peak_mb:.0f}"]


def sweep():
    totals = [0.0, 0.0]
    for centres, helicopters in product([10, 12, 14], [5, 10, 15, 20, 25]):
        problem = problem_of("real", 25, centres, helicopters)
        ours, plain = (row(method, problem, 0.001, 120) for method in ("geoems", "plain recipe"))
        totals = [totals[0] + float(ours[2]), totals[1] + float(plain[2])]
        yield centres, helicopters, *ours[:3], *plain[:3], f"{float(plain[2]) / float(ours[2]):.1f}"
    yield (
        "all",
        "",
        "",
        "",
        f"{totals[0]:.1f}",
        "",
        "",
        f"{totals[1]:.1f}",
        f"{totals[1] / totals[0]:.1f}",
    )


def fine():
    cases = [("towns", 10, 0.001, 100), ("real", 10, 0.005, 300), ("real", 10, 0.001, 300)]
    cases = [("geoems", *case) for case in cases] + [("plain recipe", *case) for case in cases[:2]]
    cases += [(method, "real", 25, 0.001, 120) for method in METHODS]
    for method, folder, cell_km, gap, limit_s in cases:
        problem = problem_of(folder, cell_km, 10, 15)
        yield (
            f"{folder}, {cell_km} km",
            method,
            f"{gap:.1%}",
            limit_s,
            *row(method, problem, gap, limit_s),
        )


def limits():
    problem = problem_of("real", 10, 10, 15)
    for method, solver in product(["branch-price", "milp"], ["highs", "scip"]):
        first = []
        watch = Watch(10, report=lambda *_, first=first: first.append(time.monotonic()))
        solve(problem, method=method, solver=solver, watch=watch)
        yield method, solver, f"{first[0] - watch.started:.2f}", f"{watch.seconds:.1f}"


PARTS = {
    "fine": (
        "10 centres, 15 helicopters",
        ["Instance", "Method", "Gap asked", "Limit s", *COLUMNS],
        fine,
    ),
    "sweep": (
        "real, 25 km: geoems, then the plain recipe",
        ["Centres", "Helicopters", *COLUMNS[:3], *COLUMNS[:3], "Times as fast"],
        sweep,
    ),
    "limits": (
        "real, 10 km, with a limit of 10 s",
        ["Method", "Solver", "First plan s", "Ends at s"],
        limits,
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        title, header, rows = PARTS[name]
        print_table(title, header, rows())
