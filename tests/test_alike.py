"""The tools side by side: one name for each idea, and one answer to each mistake."""

import pandas as pd
import pytest

import geoems

TOWNS = {"data": pd.DataFrame({"x": [0, 2, 3, 61], "y": [0, 1, 0, 0]}), "per_year": 400}
SITES = pd.DataFrame({"name": ["Near", "Far"], "x": [1, 50], "y": 0, "now": [0, 1], "none": 0})
SIMULATED = {"replications": 2, "days": 20}
# Each tool's key for its sites, and what makes it choose one of them.
TOOLS = {
    "locate": ("sites", {"model": "median", "open_sites": 1, "threshold_min": 30}),
    "trauma": ("centres", {"open_centres": 1, "helicopters": 0}),
    "bases": ("sites", {"open_sites": 1}),
    "helicopters": ("sites", {"search": {"helicopters": 1}, "flown_share": 0, **SIMULATED}),
    "drones": ("sites", {"budget": 80_000, "max_flight_min": 60, **SIMULATED}),
}


def run(tool, sites, **changes):
    key, options = TOOLS[tool]
    given = {key: {"data": SITES} | sites, "demand": TOWNS, "crs": "planar", **options, **changes}
    return getattr(geoems, tool).run(**given)


@pytest.mark.parametrize("tool", TOOLS)
def test_every_tool_sets_its_sites_beside_todays_in_the_same_fields(tool):
    result = run(tool, {"existing": "now = 1"})
    fields = ["site_id", "name", "count", "today_count", "change"]
    assert result.layers["sites"][fields].to_numpy().tolist() == [[1, "Near", 1, 0, "opened"]]
    assert result.layers["today"][fields].to_numpy().tolist() == [[1, "Far", 1, 1, "closed"]]
    metrics = result.runs[0].metrics
    assert metrics["centres_used" if tool == "trauma" else "sites_used"] == 1
    assert tool == "bases" or 0 < metrics["covered_share"] <= 1
    if tool != "trauma":  # which may split a place between centres, and so has flows
        assert result.layers["demand"][["site_id", "site"]].iloc[0].tolist() == [1, "Near"]


@pytest.mark.parametrize("tool", TOOLS)
def test_no_tool_scores_a_plan_with_a_site_missing(tool):
    with pytest.raises(geoems.InputError, match=r"row 2 was left out .* with a site missing"):
        run(tool, {"data": SITES.assign(x=[1, None])}, evaluate=True)


@pytest.mark.parametrize(
    ("tool", "key", "changes"),
    [
        ("locate", "vehicles", {"model": "expected-cover"}),
        ("helicopters", "helicopters", {}),
        ("drones", "drones", {}),
    ],
)
def test_a_site_with_no_vehicle_today_need_not_stay(tool, key, changes):
    result = run(tool, {"existing": "now = 1", key: "none", "max_moves": 0}, **changes)
    assert result.layers["sites"]["name"].tolist() == ["Near"]


def test_one_infeasible_run_does_not_end_a_sweep_of_helicopters():
    result = run("helicopters", {"required": "true"}, search={"helicopters": [1, 2]})
    assert [each.has_plan for each in result.runs] == [False, True]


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


def test_a_cost_from_an_earlier_result_is_still_the_stations_own_under_test():
    earlier = run("locate", {"cost": 10_000}).layers["sites"]
    result = run("drones", {"data": earlier, "station_cost": "cost"}, robustness={"resamples": 0})
    assert result.tables["robustness"]["cost"][0] == result.runs[0].metrics["cost"] <= 70_000


def test_an_earlier_results_figures_do_not_pass_for_this_runs():
    earlier = run("locate", {"capacity": 9, "existing": "now = 1"}).layers["sites"]
    printed = str(geoems.access.run(demand=TOWNS, sites=earlier, crs="planar"))
    assert not [word for word in ("Share covered", "Of capacity", "opened") if word in printed]
    pads = {"data": run("helicopters", {}).layers["sites"]}
    sites = run("trauma", {}, heliports=pads, evaluate=True).layers["sites"]
    assert {"busy_share", "busy_share_low"} & set(sites) == {"busy_share"}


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
