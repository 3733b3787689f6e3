"""Generate the synthetic data of `geoems demo korea`.

The coast is a rough sketch, and the towns are real but only roughly placed and sized. The people
between them, the hospitals and the heliports are made up.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely

# fmt: off
MAINLAND = [
    (126.60, 37.80), (126.95, 38.15), (127.25, 38.32), (128.05, 38.32), (128.35, 38.60),
    (128.62, 38.15), (129.10, 37.62), (129.42, 37.05), (129.46, 36.65), (129.40, 36.10),
    (129.58, 36.05), (129.43, 35.48), (129.20, 35.15), (128.80, 35.05), (128.65, 34.75),
    (128.05, 34.90), (127.75, 34.65), (127.35, 34.48), (127.05, 34.60), (126.55, 34.32),
    (126.25, 34.60), (126.38, 34.85), (126.28, 35.15), (126.52, 35.55), (126.72, 35.85),
    (126.52, 36.15), (126.48, 36.55), (126.15, 36.75), (126.45, 37.02), (126.80, 37.00),
    (126.62, 37.40),
]
JEJU = [(126.17, 33.30), (126.32, 33.47), (126.80, 33.56), (126.94, 33.44), (126.62, 33.24),
        (126.28, 33.21)]
# Name, longitude, latitude, millions of people, hospitals, and how many of those are centres today.
TOWNS = [
    ("Seoul", 126.99, 37.55, 12.0, 5, 4), ("Incheon", 126.72, 37.47, 4.2, 2, 1),
    ("Suwon", 127.03, 37.27, 5.0, 2, 1), ("Busan", 129.05, 35.19, 4.2, 3, 2),
    ("Daegu", 128.60, 35.87, 2.9, 2, 1), ("Daejeon", 127.39, 36.35, 1.9, 1, 0),
    ("Gwangju", 126.87, 35.16, 1.8, 2, 1), ("Ulsan", 129.29, 35.55, 1.2, 1, 0),
    ("Changwon", 128.65, 35.24, 1.1, 1, 0), ("Cheongju", 127.48, 36.64, 0.9, 1, 0),
    ("Cheonan", 127.14, 36.81, 1.3, 1, 0), ("Jeonju", 127.13, 35.83, 1.1, 1, 0),
    ("Pohang", 129.33, 36.02, 0.7, 1, 0), ("Jeju", 126.53, 33.47, 0.6, 1, 0),
    ("Wonju", 127.94, 37.34, 0.4, 1, 0), ("Jinju", 128.10, 35.19, 0.5, 1, 0),
    ("Suncheon", 127.50, 34.95, 0.7, 0, 0), ("Mokpo", 126.45, 34.81, 0.3, 0, 0),
    ("Andong", 128.73, 36.57, 0.2, 1, 0), ("Gangneung", 128.86, 37.74, 0.3, 1, 0),
    ("Chuncheon", 127.73, 37.87, 0.3, 0, 0), ("Gumi", 128.34, 36.12, 0.5, 0, 0),
    ("Seosan", 126.47, 36.78, 0.4, 0, 0), ("Chungju", 127.93, 36.98, 0.3, 0, 0),
]
# fmt: on
RURAL_MILLIONS = 8
PIXEL = 0.025
WEST, NORTH, SHAPE = 126.0, 38.7, (224, 148)


def generate(folder: Path) -> None:
    random = np.random.default_rng(2014)
    towns = pd.DataFrame(TOWNS, columns=["town", "lon", "lat", "millions", "hospitals", "today"])
    _write_population(folder / "population.tif", towns, random)

    hospitals = towns.loc[towns.index.repeat(towns["hospitals"])]
    number = hospitals.groupby("town").cumcount().to_numpy()
    turn = 2 * np.pi * number / hospitals["hospitals"] + 1
    out = 0.1 * (hospitals["hospitals"] > 1)
    pd.DataFrame(
        {
            "name": hospitals["town"] + " hospital " + [chr(ord("A") + n) for n in number],
            "lon": (hospitals["lon"] + out * np.cos(turn)).round(4),
            "lat": (hospitals["lat"] + 0.7 * out * np.sin(turn)).round(4),
            "patients_a_day": random.choice([45, 50, 60], len(hospitals)),
            "centre_today": (number < hospitals["today"]).astype(int),
        }
    ).to_csv(folder / "hospitals.csv", index=False, lineterminator="\n")

    small = towns[towns["millions"] < 1]
    pd.DataFrame(
        {
            "name": small["town"] + " heliport",
            "lon": (small["lon"] + 0.12 * np.sign(127.8 - small["lon"])).round(4),
            "lat": (small["lat"] + random.uniform(-0.06, 0.02, len(small))).round(4),
            "helicopter_today": small["town"].isin(["Wonju", "Mokpo", "Gumi", "Cheongju"]) * 1,
        }
    ).to_csv(folder / "heliports.csv", index=False, lineterminator="\n")


def _write_population(path: Path, towns: pd.DataFrame, random: np.random.Generator) -> None:
    row, column = np.indices(SHAPE) + 0.5
    lon, lat = WEST + column * PIXEL, NORTH - row * PIXEL
    land = shapely.contains_xy(
        shapely.multipolygons(list(map(shapely.Polygon, [MAINLAND, JEJU]))), lon, lat
    )
    rural = land * random.lognormal(0, 0.8, SHAPE) * np.exp(-0.45 * (lon - WEST))
    people = rural / rural.sum() * RURAL_MILLIONS
    for town in towns.itertuples():
        km = np.hypot((lon - town.lon) * 90, (lat - town.lat) * 111)
        share = land * np.exp(-km / (4 * town.millions**0.25))
        people += share / share.sum() * town.millions
    transform = rasterio.Affine(PIXEL, 0, WEST, 0, -PIXEL, NORTH)
    layout = {"height": SHAPE[0], "width": SHAPE[1], "count": 1, "compress": "deflate"}
    with rasterio.open(
        path, "w", dtype="int32", crs="EPSG:4326", transform=transform, nodata=-1, **layout
    ) as raster:
        raster.write(np.where(land, (people * 1e6).round(), -1).astype("int32"), 1)


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "data" / "korea")
