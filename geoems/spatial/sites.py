"""Candidate sites with their rules."""

from dataclasses import dataclass

import numpy as np

from geoems.arrays import Bools
from geoems.errors import InputError
from geoems.log import Log
from geoems.options.tables import SiteLayer
from geoems.spatial.places import Places
from geoems.spatial.workspace import Workspace


@dataclass(frozen=True)
class Sites:
    places: Places
    required: Bools
    existing: Bools


def read_sites(key: str, options: SiteLayer, workspace: Workspace, but: str = "") -> Sites:
    """From the sites layer of a result, those with the role `but` are passed over."""
    places = workspace.places(key, options)
    if {"site_id", "role"} <= set(places.rows.frame.columns):
        places = places[np.asarray(places.rows.frame["role"] != but)]
    rules = {name: chosen(places, options, name, workspace) for name in ("required", "existing")}
    return Sites(places, **rules)


def chosen(places: Places, options: SiteLayer, name: str, workspace: Workspace) -> Bools:
    """The sites that meet the condition in an option. It is likely a slip if none does."""
    condition, rows = getattr(options, name), places.rows
    meets = rows.meets(condition, name)
    if condition is not None and condition.lower() != "false" and not meets.any():
        workspace.log.warn(f'{rows.label}: no site meets {rows.key}.{name} = "{condition}".')
    return meets


def require_whole_plan(places: Places, log: Log) -> None:
    """Refuse to score a plan from whose table a row was left out."""
    rows = places.rows
    for label, row, reason in log.left_out:
        if label == rows.label:
            raise InputError(
                f"{label}: row {row} was left out as a row {reason}, and a plan cannot be scored "
                f"with a base missing. Correct it, or drop it with {rows.key}.where."
            )
