"""Generate the synthetic data of `geoems demo wales`.

The towns are real but only roughly placed and sized. The calls, the bases, the hospitals and the
service that answers the calls are made up. That service is played here, without geoems.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

# fmt: off
LAND = shapely.Polygon([
    (-3.10, 53.26), (-3.35, 53.35), (-3.85, 53.32), (-4.10, 53.30), (-4.42, 53.42), (-4.66, 53.30),
    (-4.35, 53.10), (-4.75, 52.80), (-4.48, 52.82), (-4.13, 52.91), (-4.12, 52.60), (-4.08, 52.40),
    (-4.35, 52.21), (-4.70, 52.12), (-5.08, 52.02), (-5.30, 51.88), (-5.10, 51.80), (-5.05, 51.62),
    (-4.70, 51.66), (-4.38, 51.73), (-4.28, 51.56), (-3.88, 51.61), (-3.58, 51.40), (-3.20, 51.40),
    (-2.98, 51.55), (-2.67, 51.60), (-2.68, 51.83), (-3.00, 51.92), (-3.13, 52.07), (-2.98, 52.33),
    (-3.20, 52.44), (-3.00, 52.73), (-3.14, 52.88), (-2.75, 52.95), (-2.92, 53.17),
])
# Name, longitude, latitude, weight of calls, hospital (2 is a trauma centre) and helicopters today.
TOWNS = [
    ("Cardiff", -3.18, 51.50, 16, 2, 1), ("Swansea", -3.94, 51.65, 11, 2, 0),
    ("Newport", -2.99, 51.60, 8, 1, 0), ("Merthyr Tydfil", -3.38, 51.75, 9, 1, 0),
    ("Llanelli", -4.15, 51.70, 4, 0, 1), ("Carmarthen", -4.31, 51.86, 4, 1, 0),
    ("Haverfordwest", -4.97, 51.80, 5, 1, 0), ("Aberystwyth", -4.04, 52.41, 3, 1, 0),
    ("Builth Wells", -3.41, 52.15, 3, 0, 0), ("Welshpool", -3.15, 52.66, 3, 0, 1),
    ("Dolgellau", -3.88, 52.74, 2, 0, 0), ("Caernarfon", -4.26, 53.13, 5, 1, 1),
    ("Rhyl", -3.49, 53.30, 7, 1, 0), ("Wrexham", -3.00, 53.05, 7, 2, 0),
]
HOURLY = [3, 2, 1, 1, 1, 1, 2, 4, 7, 9, 11, 12, 12, 12, 12, 12, 11, 11, 10, 8, 7, 6, 5, 4]
# fmt: on
CALLS, RURAL_SHARE, SPEED_KMH, RANGE_KM, SHIFT = 3000, 0.3, 220, 120, (7, 21)
KM_A_DEGREE = np.array([68.0, 111.2])


def generate(folder: Path) -> None:
    random = np.random.default_rng(2025)
    towns = pd.DataFrame(TOWNS, columns=["name", "lon", "lat", "calls", "hospital", "helicopters"])
    hospitals = towns[towns["hospital"] > 0]
    hospitals = hospitals.assign(
        name=hospitals["name"] + " hospital", trauma=hospitals["hospital"] - 1
    )
    bases = towns.assign(lon=(towns["lon"] + 0.06).round(2), lat=(towns["lat"] + 0.02).round(2))
    for name, table in {
        "calls": _served(_calls(towns, random), bases, hospitals, random),
        "bases": bases[["name", "lon", "lat", "helicopters"]],
        "hospitals": hospitals[["name", "lon", "lat", "trauma"]],
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def _calls(towns: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    size = 3 * CALLS
    near = towns.sample(size, replace=True, weights="calls", random_state=random)[["lon", "lat"]]
    near = near.to_numpy() + random.normal(0, 11, (size, 2)) / KM_A_DEGREE
    anywhere = random.uniform(LAND.bounds[:2], LAND.bounds[2:], (size, 2))
    places = np.where(random.random((size, 1)) < RURAL_SHARE, anywhere, near)
    places = places[shapely.contains_xy(LAND, *places.T)][:CALLS].round(3)
    season = 1 - 0.2 * np.cos(2 * np.pi * np.arange(365) / 365)
    days, hours = (random.choice(len(p), CALLS, p=p / np.sum(p)) for p in (season, HOURLY))
    minutes = np.sort(days * 1440 + hours * 60 + random.integers(60, size=CALLS))
    return pd.DataFrame({"minute": minutes, "lon": places[:, 0], "lat": places[:, 1]})


def _served(
    calls: pd.DataFrame, bases: pd.DataFrame, hospitals: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    """The log of a service that sends the nearest free helicopter, by day and in fair weather."""

    def flight_min(start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.hypot(*((ends - start) * KM_A_DEGREE).T) / SPEED_KMH * 60

    pads = bases.loc[bases["helicopters"] > 0, ["lon", "lat"]].to_numpy()
    wards, is_trauma = hospitals[["lon", "lat"]].to_numpy(), hospitals["trauma"].to_numpy() == 1
    free, unsafe, rows = np.zeros(len(pads)), random.random(366 * 4) < 0.12, []
    for minute, *scene in calls.itertuples(index=False):
        safety, preparation = random.lognormal(1.4, 0.45), random.triangular(3, 5, 9)
        cancel, now, out = random.exponential(150), minute + safety, flight_min(scene, pads)
        able = (free <= now) & (out <= RANGE_KM / SPEED_KMH * 60)
        row = {"safety": safety}
        if cancel < safety:
            row |= {"outcome": "cancelled", "cancel": cancel}
        elif not SHIFT[0] <= now / 60 % 24 < SHIFT[1]:
            row |= {"outcome": "off shift"}
        elif unsafe[int(now // 360)]:
            row |= {"outcome": "weather"}
        elif not able.any():
            row |= {"outcome": "busy"}
        else:
            pad = np.where(able, out, np.inf).argmin()
            response = safety + preparation + out[pad]
            if cancel < response:
                row |= {"outcome": "stood down", "cancel": cancel}
                free[pad] = minute + cancel + max(cancel - safety - preparation, 0)
            else:
                stay, last = random.gamma(3.5, 8), scene
                row |= {"outcome": "treated", "response": response, "scene": stay}
                if random.random() < 0.55:
                    barred = (random.random() < 0.4) & ~is_trauma
                    ward = np.where(barred, np.inf, flight_min(scene, wards)).argmin()
                    handover, last = 32 * random.weibull(2.4), wards[ward]
                    row |= {"outcome": "trauma centre" if is_trauma[ward] else "hospital"}
                    row |= {"hospital": handover}
                    stay += flight_min(scene, last) + handover
                free[pad] = minute + response + stay + flight_min(last, pads[pad])
            row |= {"preparation": preparation, "job": free[pad] - now}
        rows.append(row)
    log = pd.DataFrame(rows)
    stages = ["safety", "preparation", "response", "scene", "hospital", "job", "cancel"]
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(calls["minute"], unit="min")
    first = {"time": times.dt.strftime("%Y-%m-%d %H:%M"), "lon": calls["lon"], "lat": calls["lat"]}
    minutes = log[stages].round().astype("Int64").add_suffix("_min")
    return pd.DataFrame({**first, "outcome": log["outcome"], **minutes})


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "data" / "wales")
