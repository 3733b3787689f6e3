"""Speed, memory and quality of the drones tool.

python -m benchmarks.drones [indiana] [table] [genetic] [large] [simulator]

The Indiana demand and the large instance are synthetic. Code is compiled before it is timed.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoems
from benchmarks.measure import DATA, measure, print_table
from geoems.compute.streams import Draws
from geoems.compute.watch import Watch
from geoems.drones.genetic import Genetic
from geoems.drones.score import score
from geoems.drones.search import Search
from geoems.drones.simulate import Calls, Network, simulate
from geoems.runner import prepare

# The cost of a station, the budget, and the mean wait of the best plan known before.
KNOWN = (50_000, 1_480_000, 18.75), (100_000, 1_730_000, 22.47), (200_000, 2_230_000, 27.47)
DAY_AND_NIGHT = [28] * 8 + [72] * 12 + [28] * 4


def indiana_study(**options):
    folder, crs = DATA / "drone-benchmark", "EPSG:32616"
    demand = {"weight": "cases_per_year", "weight_per": "year", "hourly_profile": DAY_AND_NIGHT}
    return {
        "demand": {"path": folder / "zips.csv", "crs": crs, **demand},
        "sites": {"path": folder / "airports.csv", "crs": crs},
        "crs": crs,
        "max_flight_min": 120,
        "workers": 1,
        **options,
    }


def large_study(road=None, no_fly=False, **options):
    """20,000 places round 60 towns and between them, and 1,000 candidates, on 300 by 400 km."""
    random, size = np.random.default_rng(1), np.array([300, 400])
    towns, pull = random.random((60, 2)) * size, 1 / np.arange(3, 63)

    def scattered(count, rural):
        near = towns[random.choice(60, count, p=pull / pull.sum())] + random.normal(
            0, 8, (count, 2)
        )
        km = np.where(random.random((count, 1)) < rural, random.random((count, 2)) * size, near)
        return pd.DataFrame(km.clip(0, size), columns=["x", "y"])

    demand = {"data": scattered(20_000, 0.3).assign(weight=random.lognormal(0, 1, 20_000))}
    demand |= {"weight": "weight", "per_year": 60_000, "hourly_profile": DAY_AND_NIGHT}
    study = {"demand": demand | {"fallback_min": road}, "sites": scattered(1000, 0.7)}
    if no_fly:
        circles = shapely.buffer(shapely.points(random.random((60, 2)) * size), 5)
        study["no_fly"] = gpd.GeoDataFrame(geometry=circles)
    return study | {"crs": "planar", "budget": 6_000_000, "workers": 1, **options}


def whole_run(study, options):
    """From the inputs to the written files."""
    result = geoems.drones.run(**study(**options))
    with TemporaryDirectory() as folder:
        result.save(Path(folder, "result.gpkg"))
    return result.runs[0]


def case_of(**options):
    return prepare("drones", indiana_study(**options), Path()).cases[0]


def wait(metrics):
    low, high = metrics["mean_wait_min_low"], metrics["mean_wait_min_high"]
    return f"{metrics['mean_wait_min']:.2f} ± {(high - low) / 2:.2f}"


def described(run):
    return f"{run.metrics['stations']}, {run.metrics['drones']}", wait(run.metrics)


def measured_row(study, **options):
    taken = measure(whole_run, study, options)
    bound = f"{taken.value.bound:.2f}", f"{taken.value.gap:.1%}"
    return *described(taken.value), *bound, f"{taken.cpu_s:.1f}", f"{taken.peak_mb:,.0f}"


COLUMNS = ["stations, drones", "mean wait (min)", "bound", "gap", "CPU s", "peak MB"]


def indiana():
    rows = (
        [f"{cost:,}", known, *measured_row(indiana_study, station_cost=cost, budget=budget)]
        for cost, budget, known in KNOWN
    )
    print_table("Indiana", ["station cost", "best known", *COLUMNS], rows)


def table():
    def row(cost):
        def run(**options):
            return geoems.drones.run(**indiana_study(station_cost=cost, **options)).runs[0]

        baseline = run(method="two-phase")
        budget = baseline.metrics["cost"]
        runs = baseline, run(method="genetic", budget=budget), run(budget=budget)
        return f"{cost:,}", f"{budget:,.0f}", *("; ".join(described(each)) for each in runs)

    header = ["station cost", "budget", "two-phase", "genetic", "anneal"]
    title = "Stations, drones; mean wait (min) at the two-phase plan's cost"
    print_table(title, header, (row(cost) for cost, _, _ in KNOWN))


def genetic():
    """The genetic method starts afresh until its time is spent, and its best plan is kept."""

    def row(cost, budget):
        case, started = case_of(station_cost=cost, budget=budget), time.process_time()
        search = Search(case.problem, 1, Watch())
        ours, seconds = search.best(budget), time.process_time() - started
        plans, started = [], time.process_time()
        while time.process_time() - started < 100 * seconds:
            population = (100, 300, 1000)[len(plans) % 3]
            method = Genetic(case.problem, budget, seed=len(plans))
            plans.append(method.evolve(population, 2, 10 * population, Watch()))
        spent = time.process_time() - started
        theirs = min(plans, key=lambda plan: search.trials.loss(plan).mean)
        own, other = (score(case.problem, p, case.horizon, 30, 1, Watch()) for p in (ours, theirs))
        return [
            f"{cost:,}",
            f"{own['mean_wait_min'].mean:.2f}",
            f"{seconds:.1f}",
            f"{other['mean_wait_min'].mean:.2f}",
            f"{spent:.0f}",
            len(plans),
            f"{other.less(own, 'mean_wait_min'):+.2f}",
        ]

    header = ["station cost", "anneal", "CPU s", "genetic", "CPU s", "starts", "difference"]
    print_table("The search alone, in minutes", header, (row(c, b) for c, b, _ in KNOWN))


def large():
    cases = {
        "every site in range": {"max_flight_min": 600},
        "road at 20 min, 60 no-fly zones": {"road": 20, "no_fly": True},
        "pooled dispatch": {"max_flight_min": 60, "dispatch": "pooled"},
    }
    rows = ([name, *measured_row(large_study, **options)] for name, options in cases.items())
    print_table("20,000 places and 1,000 candidates", ["case", *COLUMNS], rows)


def simulator():
    def row(dispatch):
        case = case_of(budget=KNOWN[0][1], dispatch=dispatch)
        network = Network.of(case.problem, case.problem.nearest(1 * (np.arange(100) % 5 == 0)))
        calls, started = Calls.draw(case.problem, case.horizon, Draws(1)), time.process_time()
        for _ in range(500):
            simulate(network, calls, 0)
        return dispatch, f"{500 * len(calls.minute) / (time.process_time() - started) / 1e6:.0f}"

    print_table(
        "The simulator", ["dispatch", "million calls a second"], map(row, ("zones", "pooled"))
    )


if __name__ == "__main__":
    geoems.drones.run(**indiana_study(budget=1_000_000))
    for name in sys.argv[1:] or ["indiana", "table", "genetic", "large", "simulator"]:
        globals()[name]()
