"""Roads as every source gives them: lines, with their tags as OpenStreetMap spells them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoems.arrays import Floats, Ints
from geoems.errors import InputError

ACCESS_TAGS = ("access", "vehicle", "motor_vehicle", "motorcar")  # a later one overrides
SPEED_TAGS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
_ROAD_TAGS = ("highway", "oneway", "junction", "route", "tunnel", "area", "emergency")
TAGS = (*_ROAD_TAGS, *SPEED_TAGS, *ACCESS_TAGS)
MOST_NODES = 40_000_000
CUT_OUT = "Cut out the region, or keep only its main roads, with a tool such as osmium."


@dataclass(frozen=True)
class Ways:
    """`km` holds the vertices of all lines in order, and `way` the row of `tags` for each.

    Lines join where they share a vertex. `tags` has the columns `TAGS`, with "" for none. A graph
    may add `length_km`, which counts in place of the line's own length.
    """

    km: Floats
    way: Ints
    tags: pd.DataFrame


def require_few_nodes(nodes: int, label: str) -> None:
    if nodes > MOST_NODES:
        raise InputError(
            f"{label}: its roads are past the limit of {MOST_NODES:,} nodes. {CUT_OUT}"
        )


def tidy(tags: pd.DataFrame) -> pd.DataFrame:
    """Every tag as a category of text, in lower case."""
    columns = {}
    for name in TAGS:
        codes, values = pd.factorize(tags[name] if name in tags else pd.Series("", tags.index))
        texts = pd.Categorical([*(str(value).strip().lower() for value in values), ""])
        columns[name] = texts[codes]
    return pd.DataFrame(columns)


def kept_apart(nodes: Floats, in_degrees: bool) -> Floats:
    """Roads join where their vertices meet. So two nodes at one position, as on a bridge and on the
    road below it, are set about a centimetre apart."""
    position = pd.Series(pd.factorize(nodes @ [1, 1j])[0])
    earlier = position.groupby(position).cumcount().to_numpy()
    return np.asarray(nodes + earlier[:, None] * (0.7e-7 if in_degrees else 0.01))
