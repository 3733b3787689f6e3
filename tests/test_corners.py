"""Options in the combinations in which a figure or a sentence could mislead."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geoems
from tests.small import SITES, TOWNS, run


def test_a_sweep_of_the_gap_lists_the_gaps_that_were_asked_for():
    assert "0.25" in str(run("locate", {}, gap=[0.125, 0.25]))


def test_a_users_own_column_called_count_is_not_silently_passed_over():
    result = run("drones", {"data": SITES.assign(count=3)}, evaluate=True)
    assert any("each given station has one drone" in warning for warning in result.warnings)


@pytest.mark.parametrize("as_file", [False, True])
def test_each_scenario_has_the_routes_and_districts_of_its_own_demand(as_file, tmp_path):
    scenarios = []
    for side, x in ("near", 5), ("far", 900):
        rows, path = pd.DataFrame({"x": [x], "y": 0, "side": side}), tmp_path / f"{side}.csv"
        rows.to_csv(path, index=False)
        scenarios.append({"demand": {"path": path} if as_file else {"data": rows}})
    demand = scenarios[0]["demand"] | {"per_year": 365}
    result = run("trauma", {}, demand=demand, scenarios=scenarios, districts={"group": "side"})
    assert result.tables["stages"]["covered_share"].tolist() == [1, 0]
    assert set(result.tables["districts"]["name"]) == {"near", "far"}


def test_robustness_scores_the_column_that_was_named_and_not_its_namesake():
    sites = {"data": SITES.assign(speed_kmh=20, tuned=250), "speed_kmh": "tuned"}
    result = run("helicopters", sites, evaluate=True, robustness={"resamples": 0})
    assert result.tables["robustness"]["objective"][0] == result.runs[0].objective


def test_a_plan_that_only_moves_vehicles_says_so():
    sites = {"data": SITES.assign(held=[1, 3]), "existing": "true", "vehicles": "held"}
    result = run("locate", sites, model="expected-cover", open_sites=2, vehicles=4)
    assert "change the vehicles at Near (1 to 2), Far (3 to 2)" in result.runs[0].finding[0]


def test_queues_without_end_give_no_worst_district_and_no_figure_to_test():
    demand = {"data": TOWNS["data"].assign(side=list("WWWE")), "per_year": 900_000}
    tested = {"districts": {"group": "side"}, "robustness": {"resamples": 0}}
    result = run("drones", {}, demand=demand, evaluate=True, days=1, **tested)
    said = " ".join([*result.runs[0].finding, *result.record["robustness"][0]])
    assert "no group has a figure" in said
    assert "nan" not in said


def test_a_comparison_leaves_out_the_warnings_of_other_runs(tmp_path):
    swept = run("locate", {}, method=["exact", "swaps"], model="center")
    other = run("locate", {"where": "now = 1"}, model="center")
    swept.save(path := tmp_path / "swept.gpkg")
    for number in 1, 2:
        warnings = geoems.compare(f"{path}:{number}", other).warnings
        assert any("quick search" in text for text in warnings) == (number == 2)


def test_a_given_base_in_a_forbidden_area_is_scored_with_a_warning():
    area = gpd.GeoDataFrame(geometry=[shapely.box(40, -5, 60, 5)])
    result = run("bases", {}, forbidden=area, evaluate=True, open_sites=None)
    assert any("the areas rule out Far, but" in warning for warning in result.warnings)
