"""The map layers of a scored plan."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoems.compute.streams import YEAR_DAYS
from geoems.helicopters.areas import Areas
from geoems.helicopters.case import Case
from geoems.helicopters.flights import day_layers
from geoems.helicopters.plans import Plan, counts_of
from geoems.helicopters.score import CAUSES, Score
from geoems.results.layers import layer
from geoems.spatial.demand import Demand
from geoems.spatial.places import Places
from geoems.spatial.travel import distance_km


def plan_layers(case: Case, score: Score, today: Score | None) -> dict[str, gpd.GeoDataFrame]:
    """`today` is the given plan, where the scored one comes from a search."""
    crs, areas = case.fleet.places.working.crs, case.areas
    figures = score.part("area")
    if today:
        before = today.part("area")
        figures |= {f"today_{name}": before[name] for name in ("reached", "mean_response_min")}
    names = {"area_id": np.arange(1, len(areas.shapes) + 1)}
    names |= {"name": case.demand.places.names} if areas.own else {}
    causes = np.array([figures[f"{cause}_per_year"] for cause in CAUSES])
    misses = {
        name: values for name, values in figures.items() if name.startswith(("missed", *CAUSES))
    }
    main = {"main_cause": np.char.replace(CAUSES, "_", " ")[causes.argmax(axis=0)]}
    unreached = layer(names | main | misses, shapely.point_on_surface(areas.shapes), crs)
    layers = {
        **_site_layers(case, score),
        "demand": demand_layer(case.demand, areas, _reach(case, score)),
        "areas": layer(names | figures, areas.shapes, crs),
        "unreached": unreached[causes.any(axis=0)],
        **day_layers(case, score.plan),
    }
    if case.hospitals:
        fields = {"kind": np.where(case.is_trauma, "trauma centre", "hospital")}
        layers["hospitals"] = _points(case.hospitals, fields | score.part("hospital"))
    if case.demand.outline is not None:
        layers["outline"] = layer({}, [case.demand.outline], crs)
    return layers


def demand_layer(demand: Demand, areas: Areas, figures: dict[str, Any]) -> gpd.GeoDataFrame:
    """The places on which calls fall, with the user's own attributes."""
    scenes = areas.scenes
    fields = {"demand_id": np.arange(1, len(scenes) + 1), "name": scenes.names}
    fields |= {"area_id": areas.within + 1, "weight": areas.weight}
    fields |= {"calls_per_year": areas.weight / (demand.days or np.nan) * YEAR_DAYS}
    return layer(fields | figures, scenes.geometry, scenes.working.crs, scenes.attributes())


def rate_layer(demand: Demand, areas: Areas) -> gpd.GeoDataFrame:
    """Where calls fall, for a run that only fits."""
    calls = np.bincount(areas.within, areas.weight) / (demand.days or np.nan) * YEAR_DAYS
    fields = {"area_id": np.arange(1, len(calls) + 1), "calls_per_year": calls}
    return layer(fields, areas.shapes, demand.places.working.crs)


def _reach(case: Case, score: Score) -> dict[str, Any]:
    """Each scene's quickest base within range, and in a replay what became of its call."""
    km, fleet = case.areas.km, case.fleet
    soonest, base = np.full(len(km), np.inf), np.full(len(km), None)
    for at in sorted(set(score.plan)):
        away, site = distance_km(km, fleet.places.km[at]), fleet.sites[at]
        sooner = (away <= site["range_km"]) & (away * site["pace"] < soonest)
        soonest[sooner], base[sooner] = away[sooner] * site["pace"], fleet.places.names[at]
    figures = {
        "nearest_base": pd.Series(base, dtype="str"),
        "flight_min": np.where(base, soonest, np.nan),
    }
    return figures | (score.part("scene") if case.options.replay else {})


def _site_layers(case: Case, score: Score) -> dict[str, gpd.GeoDataFrame]:
    fleet, plan = case.fleet, score.plan
    counts, compared = counts_of(plan, len(fleet.sites)), bool(case.rules and case.today)
    used, before = counts > 0, fleet.counts * compared

    def sites(chosen: Any, fields: dict[str, Any], first: int = 1) -> gpd.GeoDataFrame:
        own = {"site_id": np.arange(chosen.sum()) + first}
        rest = {"role": np.full(len(counts), "base"), **fields}
        rest = {name: values[chosen] for name, values in rest.items()}
        return _points(fleet.places[chosen], rest, own, fleet.plan_columns)

    fields: dict[str, Any] = {"count": counts}
    fields |= {"teams": _teams(case, plan)} if fleet.has_teams else {}
    fields |= {"count_today": before} if compared else {}
    layers = {"sites": sites(used, fields | score.part("site"))}
    if not used.all():
        layers["candidates"] = sites(~used, {"count": counts}, first=int(used.sum()) + 1)
    if compared:
        change = np.where(used, "kept", "closed")
        layers["today"] = sites(before > 0, {"count": before, "change": change})
    return layers


def _teams(case: Case, plan: Plan) -> np.ndarray:
    doctors = case.fleet.sites["doctors"]
    return np.array(
        [
            ("D" * d).ljust(n, "P")[:n]
            for d, n in zip(doctors, counts_of(plan, len(doctors)), strict=True)
        ]
    )


def _points(
    places: Places, fields: dict[str, Any], ids: dict[str, Any] | None = None, dropped: Any = ()
) -> gpd.GeoDataFrame:
    points = shapely.points(places.km / places.working.km_per_unit)
    attributes = places.attributes().drop(columns=list(dropped), errors="ignore")
    return layer(
        {**(ids or {}), "name": places.names, **fields}, points, places.working.crs, attributes
    )
