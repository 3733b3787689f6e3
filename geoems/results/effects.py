"""Who gains and who loses, and whether a figure's change is for the better."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoems.arrays import Floats
from geoems.compute.intervals import Interval
from geoems.results.run import figure_of
from geoems.results.view import BLUE, NAVY, PALE_GREY, RED, Column
from geoems.results.wording import lowered, percent

SAME, UNCLEAR = "no change", "no clear change"
GAINS, LOSES, NOW_REACHED, NOW_UNREACHED = "gains", "loses", "newly reached", "no longer reached"
COLOURS = {
    SAME: PALE_GREY,
    UNCLEAR: "#c4c8ce",
    GAINS: BLUE,
    NOW_REACHED: NAVY,
    LOSES: RED,
    NOW_UNREACHED: "#5c2800",
}
_ROUNDING = 1e-6


def effects(before: Floats, after: Floats, figure: Column, noise: Any = 0.0) -> np.ndarray:
    """What befalls each place. A blank means that no help comes, and `noise` what chance can do."""
    gain = (before - after) if figure.better == "lower" else (after - before)
    real = np.abs(gain) > _ROUNDING * np.fmax(np.abs(before), 1)
    cases = {
        NOW_REACHED: np.isnan(before) & ~np.isnan(after),
        NOW_UNREACHED: np.isnan(after) & ~np.isnan(before),
        SAME: ~real,
        UNCLEAR: np.abs(gain) <= noise,
        GAINS: gain > 0,
    }
    kind = np.select(list(cases.values()), list(range(len(cases))), len(cases))
    return np.take(np.array([*cases, LOSES], object), kind)


def half_widths(rows: pd.DataFrame, field: str) -> Any:
    """Of each row's 95% interval, or 0 where it has none."""
    if f"{field}_low" not in rows:
        return 0.0
    return np.nan_to_num((rows[f"{field}_high"] - rows[f"{field}_low"]).to_numpy(float) / 2)


def effect_shares(effect: np.ndarray, weight: Floats) -> dict[str, float]:
    def share(*kinds: str) -> float:
        return float(sum(weight[effect == kind].sum() for kind in kinds) / weight.sum())

    return {"gains_share": share(GAINS, NOW_REACHED), "loses_share": share(LOSES, NOW_UNREACHED)}


def who_gains(shares: Mapping[str, float], figure: Column) -> str:
    gains, loses = (percent(shares[f"{side}_share"]) for side in ("gains", "loses"))
    measure = lowered(figure.label)
    return f"Measured by {measure}, {gains} of demand is better off, and {loses} worse off."


def change_of(figures: Mapping[str, Any], field: str) -> Interval:
    """From today's figure to the plan's, with the paired limits that the run gave it."""
    stored = figure_of(figures, f"change_{field}")
    change = figure_of(figures, field).mean - figure_of(figures, f"today_{field}").mean
    return Interval(change, stored.low, stored.high)


def judgement(change: Interval, before: float, figure: Column) -> str:
    if math.isnan(change.mean):
        return ""
    if abs(change.mean) <= _ROUNDING * abs(before):
        return SAME
    if change.low <= 0 <= change.high:
        return UNCLEAR
    if figure.better is None:
        return "more" if change.mean > 0 else "less"
    return "better" if (change.mean > 0) == (figure.better == "higher") else "worse"


def signed(change: Interval, figure: Column) -> str:
    """A change in the figure's own format. That of a percentage is in points."""
    if math.isnan(change.mean):
        return ""
    spec = "+z" + figure.format.lstrip("+")
    mean, low, high = (format(x, spec).rstrip("%") for x in (change.mean, change.low, change.high))
    return mean + " points" * spec.endswith("%") + f" ({low} to {high})" * (change.half_width > 0)
