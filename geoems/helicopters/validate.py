"""Set the simulated figures beside those of a log, and flag the ones that differ."""

import math

import numpy as np
import pandas as pd

from geoems.arrays import Bools
from geoems.helicopters.joblog import Jobs
from geoems.helicopters.score import Score

_LABELS = {
    "reached": "share reached",
    "dispatched": "share dispatched",
    "cancelled": "share cancelled",
    "missed_off_shift": "share off shift",
    "missed_weather": "share lost to weather",
    "stood_down_of_dispatched": "share of jobs stood down",
    "mean_response_min": "mean response",
    "response_p50_min": "median response",
    "response_p90_min": "90th percentile of response",
    "mean_job_min": "mean job",
}
_ROUNDING_MIN = 0.5  # what whole minutes can do to a percentile


def validation(jobs: Jobs, score: Score) -> pd.DataFrame:
    """`tolerance` is how far apart chance leaves the two 95 times in 100, if the model is right.

    The simulation's own spread, scaled to the log's size, stands for the log's. So calls that
    come in runs, as in a spell of weather, are allowed for.
    """
    figures, rows = score.figures(), []
    for name, (logged, calls) in _logged(jobs).items():
        simulated = figures[name]
        behind = score.count("mean_response_min" if name.startswith("response_p") else name)
        tolerance = simulated.half_width * math.sqrt(1 + behind / calls)
        tolerance += _ROUNDING_MIN * name.startswith("response_p")
        rows.append(
            {
                "figure": name,
                "label": _LABELS[name],
                "calls": calls,
                "logged": logged,
                "simulated": simulated.mean,
                "simulated_low": simulated.low,
                "simulated_high": simulated.high,
                "tolerance": tolerance,
                "differs": not abs(logged - simulated.mean) <= tolerance + 1e-9,
            }
        )
    return pd.DataFrame(rows)


def _logged(jobs: Jobs) -> dict[str, tuple[float, int]]:
    """Each figure that the log gives, and the calls behind it.

    Shares of all calls need a log of all calls, which is one that says which were dispatched.
    """
    meets, values = jobs.meets, dict[str, Bools]()
    if "dispatched" in meets:
        values = {
            name: meets[name] for name in ("reached", "dispatched", "cancelled") if name in meets
        }
    values |= {f"missed_{name}": meets[name] for name in ("off_shift", "weather") if name in meets}
    if "cancelled" in meets:
        values["stood_down_of_dispatched"] = meets["cancelled"][
            meets.get("dispatched", slice(None))
        ]
    times = {f"mean_{n}": jobs.known(n) for n in ("response_min", "job_min") if n in jobs.minutes}
    logged = {name: (float(v.mean()), len(v)) for name, v in (values | times).items() if len(v)}
    if len(responses := times.get("mean_response_min", np.zeros(0))):
        for percent in 50, 90:
            minutes = float(np.percentile(responses, percent))
            logged[f"response_p{percent}_min"] = minutes, len(responses)
    return logged
