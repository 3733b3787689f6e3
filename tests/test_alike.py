"""The tools side by side: one name for each idea, and one answer to each mistake."""

import pytest

import geoems
from tests.small import SITES, TOOLS, TOWNS, run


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
