"""Capacity from beds."""

import numpy as np
import pandas as pd
import pytest

import geoems
from geoems.trauma.beds import Paths, beds_for


def run(centres, **options):
    return geoems.trauma.run(
        crs="planar",
        demand={"data": pd.DataFrame({"x": [0], "y": [0]}), "per_year": 36_500},
        centres=centres,
        evaluate=True,
        **options,
    )


def hospitals(**columns):
    return pd.DataFrame(columns).assign(x=1, y=0, name=lambda rows: "H" + rows.index.astype(str))


@pytest.mark.parametrize(
    ("no_wait_share", "printed"), [(0.9, [58.92, 51.16, 52.17]), (0.95, [55.18, 48.69, 51.01])]
)
def test_the_scarcest_department_gives_the_capacities_of_appendix_c(no_wait_share, printed):
    table = hospitals(er=[30, 900, 900], icu=[900, 50, 900], ward=[900, 900, 220])
    centres = {"data": table, "er_beds": "er", "icu_beds": "icu", "ward_beds": "ward"}
    result = run(centres, care={"no_wait_share": no_wait_share})
    assert list(result.layers["sites"]["capacity_per_day"]) == pytest.approx(printed, abs=0.011)


def test_the_papers_capacity_gives_the_papers_beds():
    assert beds_for(np.array([50.0, 0.0]), Paths()).tolist() == [[30, 50, 220], [0, 0, 0]]


def test_a_capacity_that_the_beds_cannot_bear_names_the_hospital():
    centres = {"data": hospitals(icu=[50, 20]), "icu_beds": "icu", "capacity_per_day": 50}
    assert "the intensive care of H1 would need more beds" in run(centres).warnings[0]


def test_a_hospital_without_beds_is_named_and_takes_nobody():
    result = run({"data": hospitals(icu=[50, 0]), "icu_beds": "icu"})
    assert "H1 can take no patient" in result.warnings[0]
    assert result.runs[0].objective == pytest.approx(51.16, abs=0.01)
