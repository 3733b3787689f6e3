"""How calls spread over the hours of the day and the days of the week."""

import numpy as np

from geoems.arrays import Floats
from geoems.log import Log
from geoems.options.tables import DemandLayer
from geoems.spatial.demand import Demand


def hourly_shares(demand: Demand, options: DemandLayer, log: Log) -> Floats:
    """24 shares that add up to 1: from `hourly_profile`, or else from the log, or else equal."""
    if options.hourly_profile:
        return np.asarray(np.divide(options.hourly_profile, sum(options.hourly_profile)))
    records, rows = demand.records, demand.places.rows
    if records and records.times:
        known = ~np.isnan(records.times.minute)
        hour = (records.times.minute[known] // 60).astype(np.intp)
        calls = np.bincount(hour, records.weight[known], 24).astype(float)
        if calls.any():
            return np.asarray(calls / calls.sum())
    log.warn(
        f"{rows.label}: no time of day is given, so the hours were taken as uniform. Set "
        f"{rows.key}.hourly_profile if they are not."
    )
    return np.full(24, 1 / 24)


def weekday_shares(demand: Demand) -> Floats:
    """7 shares from Monday on that add up to 1. They are equal unless a log covers a whole week.

    A weekday that the log covers once more than the others does not gain by it.
    """
    records = demand.records
    if not (records and records.times and records.times.days >= 7):
        return np.full(7, 1 / 7)
    date = records.times.date
    calls = np.bincount(_weekday(date), records.weight, 7)
    rate = calls / np.bincount(_weekday(np.arange(date.min(), date.max() + 1)))
    return np.asarray(rate / rate.sum())


def _weekday(date: np.ndarray) -> np.ndarray:
    return np.asarray((date.astype(np.intp) + 3) % 7)  # 1 January 1970 was a Thursday
