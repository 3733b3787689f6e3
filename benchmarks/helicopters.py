"""Speed, memory and quality of the helicopters tool, on the paper's New York service.

python -m benchmarks.helicopters [calls] [search] [memory]

It needs the `benchmarks` extra. The places of the calls are synthetic.
"""

import sys

import numpy as np
import pandas as pd

import geoems
from benchmarks.helicopters_simpy import simpy_totals
from benchmarks.measure import DATA, cpu, measure, print_table
from geoems.compute.streams import Draws
from geoems.compute.watch import Watch
from geoems.helicopters.plans import plan_of
from geoems.helicopters.score import score
from geoems.helicopters.simulate import compare
from geoems.options.parse import with_value
from geoems.runner import prepare
from geoems.study import read_study

STUDY = DATA.parent / "studies" / "helicopters-new-york.toml"
SITES = DATA / "helicopter-benchmark" / "sites.csv"
SEARCH = {"search.helicopters": 12, "search.max_bases": 5, "search.min_reached": 0.775}
BEST_KNOWN = {"Buffalo": 2, "Rochester": 2, "Sayre": 3, "Syracuse": 3, "Albany": 2}


def every_feature():
    sites = pd.read_csv(SITES)
    sites["teams"] = [("D" + "P" * n)[:n] for n in sites["helicopters"]]
    sites["speed"], sites["range"] = 160 + 5 * sites.index, 180 - 3 * sites.index
    own = {"helicopters": "helicopters", "teams": "teams", "speed_kmh": "speed"}
    own |= {"range_km": "range", "daylight_only": "helicopters < 3", "car": True}
    return {
        "sites": {"data": sites, "crs": "EPSG:32618", **own},
        "shift": "Apr-Sep 05:00-02:00; Oct-Mar 06:00-24:00",
        "timezone": "America/New_York",
        "demand.monthly_profile": [4, 4, 5, 5, 6, 6, 6, 6, 5, 5, 4, 4],
        "demand.doctor_share": 0.3,
        "weather": {"spell_hours": 6, "regional_share": 0.5},
        "maintenance": {"every_flight_hours": 100},
        "times.turnaround_min": 10,
        "max_wait_min": 20,
        "retask": True,
    }


def new_york(changes):
    options = read_study(STUDY).options
    for key, value in {"workers": 1, **changes}.items():
        options = with_value(options, key, value)
    return prepare("helicopters", options, STUDY.parent).cases[0]


def scores(case, plans, detailed=()):
    return score(case.problem, plans, detailed, case.areas.within, case.options, Watch())


def quickest(function, tries):
    """Other work on the machine only ever adds to a time."""
    return min(cpu(function)[1] for _ in range(tries))


def calls():
    def rates(changes):
        """Calls a CPU second: prepared ones, with their drawing, and with every figure too."""
        case = new_york({"days": 365, "replications": 8, **changes})
        plan = np.array([case.today])

        def replay(each):
            return compare(each.calls, each.sites, plan, each.service, each.start)[0]

        def drawn():
            return (case.problem.replication(Draws(1, number)) for number in range(8))

        years = list(drawn())
        size = sum(len(year.calls) for year in years)
        seconds = (
            quickest(lambda: [replay(year) for year in years], 40),
            quickest(lambda: [replay(year) for year in drawn()], 8),
            quickest(lambda: scores(case, [case.today], [case.today]), 3),
        )
        return [size / each for each in seconds], case.today, years[0], replay(years[0])

    paper, plan, year, totals = rates({})
    assert np.allclose(simpy_totals(year, plan), totals[:2], rtol=1e-9)
    peer = len(year.calls) / quickest(lambda: simpy_totals(year, plan), 5)
    rows = [
        [name, *(f"{rate / 1e6:.1f}" for rate in found), f"{found[0] / peer:.0f}"]
        for name, found in (("The paper's", paper), ("Every feature", rates(every_feature())[0]))
    ]
    header = ["Service", "Prepared", "With drawing", "With every figure", "Times SimPy"]
    print_table(
        "Millions of calls a CPU second",
        header,
        [*rows, ["The paper's, in SimPy", f"{peer / 1e6:.3f}", "", "", 1]],
    )


def searched(method, seed):
    changes = {**SEARCH, "search.method": method, "seed": seed, "workers": 1}
    result = geoems.run_study(STUDY, changes)
    sites = result.layers["sites"]
    return dict(zip(sites["name"], sites["count"], strict=True)), result.runs[0].metrics


def search():
    case = new_york({"days": 365, "replications": 64, "seed": 99})

    def as_plan(counts):
        return plan_of(np.array([counts.get(name, 0) for name in case.fleet.places.names]))

    def row(method, seed):
        took = measure(searched, method, seed)
        (counts, metrics), known = took.value, as_plan(BEST_KNOWN)
        scored = scores(case, [as_plan(counts), known])
        own = scored[as_plan(counts)]
        return (
            *(method, seed, f"{metrics['plans_tried']:,}", f"{took.cpu_s:.1f}"),
            f"{took.peak_mb:.0f}",
            ", ".join(f"{name} {count}" for name, count in counts.items()),
            f"{own['reached'].mean:.3f}",
            f"{own.less(scored[known], 'mean_response_min'):+.2f}",
        )

    header = ["Method", "Seed", "Plans", "CPU s", "Peak MB", "Plan", "Reached"]
    runs = ("race", 1), ("race", 2), ("race", 3), ("local", 1), ("greedy", 1)
    print_table(
        "12 helicopters at up to 5 of 10 bases, scored on 64 other years",
        [*header, "Minutes above the best known"],
        (row(*run) for run in runs),
    )


def replicated(replications):
    return geoems.run_study(STUDY, {"replications": replications, "workers": 1}).runs[0].metrics


def memory():
    def row(replications):
        took = measure(replicated, replications)
        calls = took.value["calls_simulated"]
        return f"{replications:,}", f"{calls:,}", f"{took.cpu_s:.1f}", f"{took.peak_mb:.0f}"

    header = ["Replications", "Calls", "CPU s", "Peak MB"]
    print_table("The whole tool, by replications of 31 days", header, map(row, (15, 5000)))


if __name__ == "__main__":
    replicated(2)  # compile, or load what is compiled
    parts = {part.__name__: part for part in (calls, search, memory)}
    for name in sys.argv[1:] or parts:
        parts[name]()
