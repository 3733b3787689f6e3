"""Read today's response by road."""

import numpy as np

from geoems.arrays import Floats
from geoems.drones.stations import is_blank
from geoems.errors import InputError, counted
from geoems.log import Log, named_rows
from geoems.spatial.demand import Demand


def read_fallback(demand: Demand, source: float | str | None, log: Log) -> Floats:
    """The minutes at each place, which are infinite without a source."""
    if not isinstance(source, str):
        return np.full(len(demand), source or np.inf, float)
    if (records := demand.records) is None or records.cell is None:
        raise InputError(
            "A column for demand.fallback_min needs rows that each lie in one place, not a raster "
            "or polygons spread over cells. Give one number, or leave out demand.cell_km."
        )
    rows = records.places.rows
    minutes = np.where(
        is_blank(rows, source, "fallback_min"), 0, rows.numbers(source, "fallback_min")
    )
    rows.refuse(~(minutes >= 0), source, "fallback_min", "a number of minutes or a blank")
    known = minutes > 0
    if not records.weight[known].any():
        raise InputError(
            f"{rows.label}: column '{source}' holds no response time above zero. Name another for "
            "demand.fallback_min, or give one number."
        )
    if not known.all():
        weights = records.weight[known]
        median = np.quantile(minutes[known], 0.5, weights=weights, method="inverted_cdf")
        minutes = np.where(known, minutes, median)
        log.warn(
            f"{rows.label}: in '{source}', {counted(int((~known).sum()), 'response time')} of zero "
            f"or blank were taken as unknown ({named_rows(rows.row[~known])}). The median of the "
            f"others, {median:.2f} minutes, stands in their place."
        )
    if demand.grid is None:
        return minutes
    log.warn(
        f"{rows.label}: each cell takes the mean of its times in '{source}', which understates the "
        "minutes that drones save. Leave out demand.cell_km to keep each call's own."
    )
    weight = records.weight + 1e-12
    return np.asarray(
        np.bincount(records.cell, weight * minutes) / np.bincount(records.cell, weight)
    )
