"""Read the sites: their costs, their room, and the plan that they hold today."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoems.arrays import Floats, Ints
from geoems.compute.sites import SiteRules
from geoems.drones.options import MOST_DRONES, DronesOptions
from geoems.errors import InputError
from geoems.spatial.places import Places
from geoems.spatial.rows import Rows
from geoems.spatial.sites import read_sites
from geoems.spatial.workspace import Workspace


@dataclass(frozen=True)
class Candidates:
    """`given` is today's plan or the plan to score, and holds no drone if there is neither.

    `scored_again` says that it is the plan of an earlier result.
    """

    places: Places
    station_cost: Floats
    drone_cost: Floats
    room: Ints
    rules: SiteRules
    given: Ints
    scored_again: bool


def read_candidates(options: DronesOptions, workspace: Workspace) -> Candidates:
    table = options.sites
    sites = read_sites("sites", table, workspace)
    rows, source = sites.places.rows, table.drones
    columns = {name.casefold() for name in rows.frame.columns}
    is_result = {"site_id", "role", "count"} <= columns
    as_it_stands = is_result and options.evaluate
    if as_it_stands or (is_result and source is None and table.existing):
        source = "count"
    if as_it_stands or not table.existing:
        given = _whole(rows, source, "drones", int(source is None and options.evaluate))
    else:
        given = _whole(rows, source, "drones", 1) * sites.existing
    if options.evaluate and not given.any():
        raise InputError(
            f"{rows.label}: there are no drones to score. Check sites.drones and sites.existing."
        )
    return Candidates(
        sites.places,
        _own(rows, table.station_cost, "station_cost", options.station_cost),
        _own(rows, table.drone_cost, "drone_cost", options.drone_cost),
        _whole(rows, table.max_drones, "max_drones", MOST_DRONES),
        SiteRules(len(rows), sites.required, sites.existing, table.max_moves),
        given,
        as_it_stands,
    )


def is_blank(rows: Rows, column: str, option: str) -> np.ndarray:
    return np.asarray(rows.text(column, option).fillna("").str.strip() == "")


def _own(rows: Rows, source: float | str | None, option: str, blank: ArrayLike) -> Floats:
    if not isinstance(source, str):
        return np.full(len(rows), blank if source is None else source, float)
    numbers = np.where(is_blank(rows, source, option), blank, rows.numbers(source, option))
    rows.refuse(~(numbers >= 0), source, option, "a number of zero or more")
    return numbers


def _whole(rows: Rows, source: int | str | None, option: str, blank: int) -> Ints:
    numbers = _own(rows, source, option, blank)
    bad = (numbers > MOST_DRONES) | (numbers % 1 != 0)
    rows.refuse(bad, str(source), option, f"a whole number from 0 to {MOST_DRONES:,}")
    return numbers.astype(np.intp)
