"""Fetch the roads of a named place from OpenStreetMap, through osmnx."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import geopandas as gpd
import osmnx
from requests import RequestException

from geoems.errors import InputError
from geoems.spatial.cache import cache_folder

MAX_KM2 = 25_000
_MARGIN_DEGREES = 0.02  # about 2 km, as the quickest route may leave the place
_CURE = "Download an .osm.pbf extract, and give it as ground.roads."


def download(place: str, classes: list[str], label: str) -> gpd.GeoDataFrame:
    """The lines of these road classes and of ferries, with their tags as they are in OSM."""
    with _cached_replies():
        try:
            outline = _outline(place, label).buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 4)
            found = osmnx.features_from_polygon(outline, {"highway": classes, "route": "ferry"})
        except RequestException as error:
            raise InputError(
                f"{label}: OpenStreetMap's servers cannot be reached ({type(error).__name__}). "
                f"Check the network and any proxy. Or: {_CURE}"
            ) from None
        except ValueError as error:
            raise InputError(f"{label}: no roads came back ({str(error)[:200]}). {_CURE}") from None
    return found[found.index.get_level_values("element") == "way"].reset_index(drop=True)


def _outline(place: str, label: str) -> Any:
    try:
        found = osmnx.geocode_to_gdf(place)
    except (TypeError, osmnx._errors.InsufficientResponseError):
        raise InputError(
            f"{label}: OpenStreetMap knows no area of that name. Check the spelling, and add the "
            "region and country."
        ) from None
    if (km2 := found.to_crs("EPSG:6933").area.sum() / 1e6) > MAX_KM2:
        raise InputError(
            f"{label}: it covers {km2:,.0f} km2, past the limit of {MAX_KM2:,} km2 for a download. "
            + _CURE
        )
    return found.union_all()


@contextmanager
def _cached_replies() -> Iterator[None]:
    """osmnx would otherwise leave its cache in the current folder."""
    before, osmnx.settings.cache_folder = osmnx.settings.cache_folder, cache_folder() / "replies"
    try:
        yield
    finally:
        osmnx.settings.cache_folder = before
