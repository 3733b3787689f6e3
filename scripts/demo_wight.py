"""Generate the synthetic data of `geoems demo wight`.

The island and its towns are real but only roughly drawn. The calls, their response times, the
sites and the no-fly zones are made up.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

# fmt: off
LAND = shapely.Polygon([
    (-1.300, 50.769), (-1.265, 50.764), (-1.215, 50.738), (-1.155, 50.735), (-1.105, 50.721),
    (-1.095, 50.699), (-1.068, 50.686), (-1.098, 50.664), (-1.148, 50.654), (-1.172, 50.628),
    (-1.174, 50.600), (-1.235, 50.585), (-1.298, 50.574), (-1.345, 50.600), (-1.410, 50.628),
    (-1.485, 50.666), (-1.588, 50.661), (-1.548, 50.681), (-1.525, 50.708), (-1.470, 50.711),
    (-1.415, 50.728), (-1.360, 50.741), (-1.325, 50.763),
])
# Name, longitude, latitude, weight of calls, drones today, and whether an ambulance waits there.
TOWNS = [
    ("Newport", -1.290, 50.697, 24, 1, 1), ("Ryde", -1.163, 50.725, 24, 1, 1),
    ("Cowes", -1.302, 50.757, 13, 0, 0), ("East Cowes", -1.280, 50.752, 8, 0, 0),
    ("Sandown", -1.160, 50.661, 11, 0, 0), ("Shanklin", -1.182, 50.631, 10, 0, 1),
    ("Ventnor", -1.208, 50.597, 6, 0, 0), ("Freshwater", -1.522, 50.683, 8, 0, 0),
    ("Bembridge", -1.092, 50.686, 4, 0, 0), ("Yarmouth", -1.497, 50.703, 2, 0, 0),
    ("Wootton", -1.237, 50.726, 4, 0, 0), ("Brighstone", -1.394, 50.643, 2, 0, 0),
    ("Niton", -1.285, 50.589, 2, 0, 0), ("Godshill", -1.254, 50.634, 2, 0, 0),
    ("Shalfleet", -1.415, 50.701, 1, 0, 0), ("Brading", -1.144, 50.682, 2, 0, 0),
]
NO_FLY = {
    "Prison": shapely.box(-1.345, 50.709, -1.298, 50.727),
    "Airfield": shapely.Polygon([
        (-1.262, 50.657), (-1.205, 50.672), (-1.183, 50.668), (-1.190, 50.650), (-1.252, 50.645),
    ]),
}
HOURLY = [3, 2, 2, 2, 2, 3, 4, 6, 8, 9, 9, 8, 8, 7, 7, 7, 7, 8, 8, 7, 6, 5, 4, 3]
# fmt: on
CALLS, DAYS, RURAL_SHARE = 1200, 1095, 0.2
KM_A_DEGREE = np.array([70.6, 111.2])


def generate(folder: Path) -> None:
    random = np.random.default_rng(2025)
    towns = pd.DataFrame(TOWNS, columns=["name", "lon", "lat", "calls", "drones", "ambulance"])
    sites = towns.assign(rent=np.where(towns["calls"] > 9, 30_000, 20_000))
    tables = {"calls": _calls(towns, random), "sites": sites.drop(columns=["calls", "ambulance"])}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    for name, shapes in {"island": {"Isle of Wight": LAND}, "no_fly": NO_FLY}.items():
        features = [
            {"type": "Feature", "properties": {"name": key}, "geometry": shape.__geo_interface__}
            for key, shape in shapes.items()
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        (folder / f"{name}.geojson").write_text(text + "\n", newline="\n")


def _calls(towns: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each call's response by road grows with its distance from an ambulance."""
    size = 3 * CALLS
    near = towns.sample(size, replace=True, weights="calls", random_state=random)[["lon", "lat"]]
    near = near.to_numpy() + random.normal(0, 1.1, (size, 2)) / KM_A_DEGREE
    anywhere = random.uniform(LAND.bounds[:2], LAND.bounds[2:], (size, 2))
    places = np.where(random.random((size, 1)) < RURAL_SHARE, anywhere, near).round(4)
    places = places[shapely.contains_xy(LAND.buffer(-0.001), *places.T)][:CALLS]
    ambulances = towns.loc[towns["ambulance"] == 1, ["lon", "lat"]].to_numpy()
    km = np.linalg.norm((places[:, None] - ambulances) * KM_A_DEGREE, axis=2).min(axis=1)
    response = (4 + 1.2 * km) * random.lognormal(0, 0.25, CALLS)
    hours = random.choice(24, CALLS, p=np.divide(HOURLY, sum(HOURLY)))
    minutes = (
        random.integers(DAYS, size=CALLS) * 1440 + hours * 60 + random.integers(60, size=CALLS)
    )
    times = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.sort(minutes), unit="min")
    columns = {"lon": places[:, 0], "lat": places[:, 1], "response_min": response.round(1)}
    return pd.DataFrame({"time": times.strftime("%Y-%m-%d %H:%M"), **columns})


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "data" / "wight")
