import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio import Affine

from geoems.errors import InputError
from geoems.options.plans import DistrictLayer

CRS, X, Y = "EPSG:32630", 500_000, 5_900_000


def box(west, south, east, north):
    return shapely.box(X + west * 1000, Y + south * 1000, X + east * 1000, Y + north * 1000)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS)


HALVES = layer([box(0, 0, 3, 10), box(3, 0, 8, 10)], name=["west", "east"])


def totals(found, **options):
    districts = found.workspace.districts(DistrictLayer(**options), found.options.demand)
    assert districts.share.sum(axis=1) == pytest.approx(1)
    return dict(zip(districts.names, found.demand.weight @ districts.share, strict=True))


@pytest.mark.parametrize("grid", [{}, {"cell_km": 7}, {"cell_km": 4, "cell_shape": "hexagon"}])
def test_points_count_where_they_are_whatever_cell_holds_them(read, grid):
    km = np.random.default_rng(1).uniform(0, 10, (400, 2))
    weight = np.arange(400) % 7
    calls = layer(shapely.points(km * 1000 + [X, Y]), cases=weight)
    found = totals(read(calls, working=CRS, weight="cases", **grid), data=HALVES)
    parts = np.bincount(np.digitize(km[:, 0], [3, 8]), weight)
    assert found == pytest.approx(
        dict(zip(["west", "east", "outside every district"], parts, strict=True))
    )


@pytest.mark.parametrize("grid", [{}, {"cell_km": 7}])
def test_a_polygon_is_shared_by_area(read, grid):
    people = layer([box(0, 0, 10, 5), box(1, 5, 2, 6)], people=[1000, 7])
    found = totals(read(people, working=CRS, weight="people", **grid), data=HALVES)
    assert found == pytest.approx({"west": 307, "east": 500, "outside every district": 200})


def test_a_raster_is_shared_by_pixel(read, tmp_path):
    values = np.random.default_rng(2).random((10, 10))
    profile = {"width": 10, "height": 10, "count": 1, "dtype": "float64", "crs": CRS}
    origin = Affine(1000, 0, X, 0, -1000, Y + 10_000)
    with rasterio.open(path := tmp_path / "people.tif", "w", transform=origin, **profile) as file:
        file.write(values, 1)
    found = totals(read(path, working=CRS, cell_km=25), data=HALVES)
    assert list(found.values()) == pytest.approx([part.sum() for part in np.hsplit(values, [3, 8])])


def test_groups_come_from_a_column_and_blanks_count_too(read):
    ages = pd.Series(["old", "young", None, " old", ""])
    calls = layer([box(at, 0, at + 1, 1).centroid for at in range(5)], age=ages)
    found = totals(read(calls, cell_km=50), group="AGE")
    assert found == pytest.approx({"old": 2, "young": 1, "no group": 2})


def test_overlapping_districts_count_demand_once_and_namesakes_stay_apart(read):
    found = read(layer([box(0, 0, 10, 10)], people=[100]), working=CRS, weight="people")
    twins = layer([box(0, 0, 6, 10), box(4, 0, 10, 10)], name=["Newport", "Newport"])
    assert totals(found, data=twins) == pytest.approx(
        {"Newport (row 1)": 60, "Newport (row 2)": 40}
    )
    assert "counts in the first alone" in found.log.warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": layer([box(0, 0, 1, 1).centroid], name=["dot"])}, "must be polygons.*dot"),
        ({"data": layer([box(20, 0, 30, 10)])}, "all demand lies outside"),
        ({"group": "agee"}, "no column 'agee' for districts.group. Did you mean 'age'"),
    ],
)
def test_districts_that_cannot_be_used_get_the_cure(read, options, message):
    with pytest.raises(InputError, match=message):
        totals(read(layer([box(0, 0, 9, 9)], age=["old"])), **options)
