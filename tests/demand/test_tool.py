import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely

import geoems

# Two weeks from a Monday: a call at 09:30 each day, and another far off on each Saturday night.
CALLS = pd.DataFrame(
    [(9.0, 47.0, f"2024-01-{day:02} 09:30") for day in range(1, 15)]
    + [(9.5, 47.3, f"2024-01-{day:02} 23:10") for day in (6, 13)],
    columns=["lon", "lat", "when"],
)


def test_rates_by_hour_and_weekday():
    result = geoems.demand.run(demand={"data": CALLS, "time": "when", "cell_km": 2})
    assert result.tables["hourly"]["cases_per_hour"][[9, 10, 23]].tolist() == pytest.approx(
        [1, 0, 1 / 7]
    )
    assert result.tables["weekly"]["cases_per_day"].tolist() == pytest.approx([1, 1, 1, 1, 1, 2, 1])


def test_dates_alone_give_no_hourly_rates():
    dated = CALLS.assign(when=CALLS["when"].str[:10])
    assert (
        "hourly"
        not in geoems.demand.run(demand={"data": dated, "time": "when", "cell_km": 2}).tables
    )


def test_the_raster_holds_each_cell_in_its_place_and_reads_back(tmp_path):
    result = geoems.demand.run(demand={"data": CALLS, "cell_km": 0.05})
    for _ in range(2):
        assert result.save(tmp_path / "grid.gpkg")[-1] == tmp_path / "grid.tif"
    cells = result.layers["demand"]
    with rasterio.open(tmp_path / "grid.tif") as raster:
        values = raster.sample(cells.centroid.get_coordinates().to_numpy())
        assert [value[0] for value in values] == cells["weight"].tolist() == [14, 2]
    for source in (
        {"path": tmp_path / "grid.tif"},
        {"path": tmp_path / "grid.gpkg", "weight": "weight"},
    ):
        again = geoems.demand.run(demand=source | {"cell_km": 5})
        assert again.runs[0].metrics["demand_total"] == pytest.approx(16)


def test_a_raster_of_the_users_own_is_never_replaced(tmp_path):
    (tmp_path / "grid.tif").write_text("mine")
    geoems.demand.run(demand={"data": CALLS, "cell_km": 5}).save(tmp_path / "grid.gpkg")
    assert (tmp_path / "grid.tif").read_text() == "mine"


def test_the_montgomery_log_keeps_all_but_its_two_strays(shared):
    (path,) = (shared / "data" / "montgomery-911").iterdir()
    demand = {"path": path, "time": "timeStamp", "cell_km": 1, "cell_shape": "hexagon"}
    assert geoems.demand.run(demand=demand).runs[0].metrics["demand_total"] == 48_877 - 2


def test_districts_share_the_demand_and_the_rest_is_counted_apart():
    west = gpd.GeoDataFrame(
        {"name": ["West"]}, geometry=[shapely.box(8.9, 46.9, 9.2, 47.1)], crs=4326
    )
    result = geoems.demand.run(demand={"data": CALLS, "time": "when", "cell_km": 2}, districts=west)
    assert result.tables["districts"]["demand_total"].tolist() == pytest.approx([14, 2])
    assert result.tables["districts"]["cases_per_day"].tolist() == pytest.approx([1, 1 / 7])
    assert "West has the most, with 87.5% of the demand." in result.runs[0].finding
