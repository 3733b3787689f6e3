"""The solver against brute force and against published values."""

import threading

import numpy as np
import pandas as pd
import pytest

import geoems
from geoems.compute.watch import Watch
from geoems.runner import prepare
from geoems.study import read_study
from geoems.trauma.solve import solve
from tests.trauma.small import brute_force, small_study


@pytest.mark.parametrize("seed", range(8))
def test_every_method_and_back_end_agrees_with_brute_force(seed):
    study = small_study(seed, cases=[0.002, 1, 3, 10][seed % 4])
    best = brute_force(study)
    result = geoems.trauma.run(**study, method=["branch-price", "milp"], solver=["highs", "scip"])
    for run in result.runs:
        assert best * 0.999 <= run.objective <= best * (1 + 1e-5)
        assert run.bound >= best * (1 - 1e-6)
        assert run.status == ("optimal" if run.gap <= 0.001 else "feasible")
    assert [run.status for run in result.runs[:2]] == ["optimal", "optimal"]


@pytest.mark.parametrize("seed", [0, 4])
def test_slices_close_a_gap_that_the_plain_relaxation_cannot(seed):
    study = small_study(seed, cases=1)
    sliced, plain = geoems.trauma.run(**study, gap=1e-4, method=["branch-price", "milp"]).runs
    assert (sliced.status, plain.status) == ("optimal", "feasible")
    assert sliced.bound >= brute_force(study) * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_required_sites_and_limits_on_moves_agree_with_brute_force(seed):
    study = small_study(seed, centres=5, heliports=3)
    study["centres"] |= {"existing": "id IN (0, 1)", "max_moves": 1, "rooftop": "id <> 2"}
    study["heliports"] |= {"required": "id = 0"}

    def allowed(centres, pads):
        return {0, 1} & set(centres) and ("pad", 0) in pads and ("roof", 2) not in pads

    (run,) = geoems.trauma.run(**study).runs
    assert run.objective == pytest.approx(brute_force(study, allowed), rel=0.001)


def benchmark_study(shared, folder):
    study = read_study(shared / "studies" / "trauma-benchmark.toml")
    files = {"demand": "regions_25km", "centres": "centres", "heliports": "heliports"}
    place = shared / "data" / "trauma-benchmark" / folder
    known = pd.read_csv(place / "known.csv").query("cell_km == 25")
    return study.changed(
        {f"{key}.path": place / f"{name}.csv" for key, name in files.items()}
    ), known


@pytest.mark.parametrize("folder", ["real", "towns"])
@pytest.mark.parametrize("centres", [10, 12, 14])
def test_the_benchmarks_lie_between_their_known_values(folder, centres, shared):
    study, known = benchmark_study(shared, folder)
    known = known[known["open_centres"] == centres]
    cases = prepare("trauma", study.changed({"open_centres": centres}).options, study.folder).cases
    for case, row in zip(cases, known.itertuples(), strict=True):
        assert case.cases[0].problem.routes.by_air.sum() == row.air_routes
        solution = solve(case.horizon)
        assert row.best_value * 0.999 <= solution.plan.objective <= row.upper_bound + 5e-4
        assert row.best_value - 5e-4 <= solution.bound <= solution.plan.objective * 1.001


@pytest.mark.parametrize("method", ["branch-price", "milp"])
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_search_that_is_stopped_keeps_a_plan_and_a_valid_bound(method, solver, shared):
    study, known = benchmark_study(shared, "real")
    problem = prepare("trauma", study.options, study.folder).cases[0].cases[0].problem
    stop, reports = threading.Event(), []

    def report(*figures):
        reports.append(figures)
        if len(reports) == 3:
            stop.set()

    solution = solve(problem, method=method, solver=solver, watch=Watch(stop=stop, report=report))
    assert not solution.finished
    assert 0 < solution.plan.objective <= known["upper_bound"][0]
    assert np.inf > solution.bound >= known["best_value"][0]
