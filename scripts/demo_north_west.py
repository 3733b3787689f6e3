"""Generate the synthetic data of `geoems demo north-west`.

The outline of North West England is a rough sketch, and the towns are real but only roughly placed
and sized. The incidents, missions, bases, airfields and forbidden areas are made up.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from shapely.affinity import scale

# fmt: off
LAND = shapely.Polygon([
    (-2.70, 55.17), (-2.48, 55.02), (-2.57, 54.83), (-2.30, 54.78), (-2.17, 54.48), (-2.35, 54.25),
    (-2.55, 54.15), (-2.20, 53.97), (-2.05, 53.85), (-2.12, 53.68), (-1.92, 53.55), (-2.02, 53.38),
    (-1.98, 53.20), (-2.40, 52.98), (-2.75, 52.98), (-3.08, 53.26), (-3.19, 53.39), (-3.03, 53.44),
    (-3.10, 53.56), (-2.93, 53.72), (-3.06, 53.77), (-3.05, 53.92), (-2.87, 53.97), (-2.82, 54.17),
    (-3.05, 54.15), (-3.22, 54.07), (-3.41, 54.28), (-3.63, 54.51), (-3.40, 54.87), (-3.05, 54.98),
])
# Longitude, latitude, share of the incidents in towns, and spread in km.
TOWNS = {
    "Manchester": (-2.25, 53.48, 24, 9), "Liverpool": (-2.92, 53.42, 13, 7),
    "Wigan": (-2.62, 53.52, 8, 9), "Preston": (-2.70, 53.76, 7, 7), "Burnley": (-2.35, 53.77, 7, 8),
    "Blackpool": (-3.00, 53.82, 5, 4), "Chester": (-2.85, 53.20, 4, 7),
    "Crewe": (-2.42, 53.12, 4, 8), "Barrow": (-3.18, 54.14, 3, 5),
    "Lancaster": (-2.79, 54.05, 6, 6), "Kendal": (-2.85, 54.36, 7, 12),
    "Carlisle": (-2.92, 54.88, 5, 8), "Whitehaven": (-3.50, 54.58, 4, 8),
}
# fmt: on
FORBIDDEN = {"City airspace": (-2.36, 53.46, 13), "National park": (-3.08, 54.48, 22)}
TODAY = [("South base", -2.20, 53.62, "DP"), ("Coast base", -2.99, 53.79, "P")]
KM_A_DEGREE = np.array([65.5, 111.3])
CATEGORIES = "road collision", "fall", "cardiac"


def generate(folder: Path) -> None:
    random = np.random.default_rng(2021)
    airfields = _places(random, 24, rural=0.8)
    tables = {
        "incidents": _log(random, 3000, rural=0.2, mix=(0.35, 0.3, 0.35)),
        "missions": _log(random, 600, rural=0.3, mix=(0.5, 0.25, 0.25)),
        "airfields": airfields.assign(name=[f"Airfield {n + 1}" for n in airfields.index]),
        "today": pd.DataFrame(TODAY, columns=["name", "lon", "lat", "teams"]),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.3f", lineterminator="\n")
    _write_areas(folder / "region.geojson", {"Region": LAND})
    circles = {
        name: scale(shapely.Point(lon, lat).buffer(km, quad_segs=4), *1 / KM_A_DEGREE)
        for name, (lon, lat, km) in FORBIDDEN.items()
    }
    _write_areas(folder / "forbidden.geojson", circles)


def _places(random: np.random.Generator, count: int, rural: float) -> pd.DataFrame:
    towns, tries = np.array(list(TOWNS.values())), count * 4
    town = towns[random.choice(len(towns), tries, p=towns[:, 2] / towns[:, 2].sum())]
    near = town[:, :2] + random.normal(size=(tries, 2)) * town[:, 3:] / KM_A_DEGREE
    anywhere = random.uniform(LAND.bounds[:2], LAND.bounds[2:], (tries, 2))
    xy = np.where(random.random((tries, 1)) < rural, anywhere, near)
    return pd.DataFrame(
        xy[shapely.contains_xy(LAND.buffer(-0.005), xy)][:count], None, ["lon", "lat"]
    )


def _log(random: np.random.Generator, count: int, rural: float, mix: tuple) -> pd.DataFrame:
    return _places(random, count, rural).assign(
        category=random.choice(CATEGORIES, count, p=mix),
        doctor=(random.random(count) < 0.3).astype(int),
    )


def _write_areas(path: Path, areas: dict) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.transform(area, lambda xy: xy.round(3)).__geo_interface__,
        }
        for name, area in areas.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


if __name__ == "__main__":
    generate(
        Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "data" / "north-west"
    )
