"""How a trauma plan is drawn and listed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoems.results import view as v
from geoems.results.view import Column, Style, Symbol, View

_DEMAND = Style(
    "demand",
    "Most patients are",
    (
        Symbol("taken by ground", v.PALE_BLUE, "ground"),
        Symbol("taken by air", v.PALE_YELLOW, "air"),
        Symbol("in reach, but turned away", v.PALE_ORANGE, "turned away"),
        Symbol("out of reach", v.PALE_GREY, "out of reach"),
    ),
    "served",
)
_FLOWS = Style(
    "flows",
    "Trips to a centre",
    (
        Symbol("by ground", v.BLUE, "ground", line_mm=0.15, opacity=0.55),
        Symbol("by air", v.OCHRE, "air", line_mm=0.15, opacity=0.55),
    ),
    "mode",
)
_CANDIDATES = Style(
    "candidates",
    "Candidates not chosen",
    (
        Symbol("hospital", v.WHITE, "centre", shape="square", size_mm=1.3, outline=v.GREY),
        Symbol("heliport", v.WHITE, "heliport", shape="triangle", size_mm=1.7, outline=v.GREY),
    ),
    "role",
)
_TODAY = Style(
    "today",
    "Today's sites",
    (
        Symbol("kept", None, "kept", size_mm=6.2, outline=v.GREEN, line_mm=0.45),
        Symbol("closed or moved", None, "closed", size_mm=4, outline=v.PURPLE, line_mm=0.6),
    ),
    "change",
)
_SITES = Style(
    "sites",
    "The plan",
    (
        Symbol(
            "trauma centre",
            v.NAVY,
            "centre",
            shape="square",
            size_mm=3.9,
            outline=v.WHITE,
            line_mm=0.3,
        ),
        Symbol("helicopter", v.YELLOW, "heliport", shape="triangle", size_mm=2.9, outline=v.INK),
    ),
    "role",
    labels="name",
)


def view(layers: Mapping[str, Any], _tables: Mapping[str, Any]) -> View:
    missed = layers["unreached"]["unreached_per_day"].to_numpy() if layers else np.zeros(0)
    unreached = Style(
        "unreached", "Patients not reached", v.by_size(missed, v.RED, "a day"), "unreached_per_day"
    )
    return View(
        "Trauma system",
        (_DEMAND, v.OUTLINE, _FLOWS, unreached, _CANDIDATES, _TODAY, _SITES),
        figures=(
            Column("objective", "Patients reached a day", ",.2f"),
            Column("reached_share", "Share", ".1%"),
            Column("change_per_day", "Against today", "+,.2f"),
            Column("delayed_per_day", "Delayed", ",.2f"),
        ),
        site_columns={
            "centre": (
                Column("load_per_day", "Patients a day", ",.1f"),
                Column("load_share", "Of capacity", ".0%"),
                Column("change", "Change"),
            ),
            "heliport": (
                Column("load_per_day", "Patients a day", ",.1f"),
                Column("busy_share", "Time busy", ".0%"),
                Column("change", "Change"),
            ),
        },
    )
