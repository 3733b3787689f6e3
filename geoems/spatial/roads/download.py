"""Fetch the roads of a named place from OpenStreetMap, through osmnx."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import geopandas as gpd
import osmnx
from requests import RequestException

from geoems.errors import InputError
from geoems.spatial.cache import cache_folder

MAX_KM2 = 25_000
_MARGIN_DEGREES = 0.02  # about 2 km, as the quickest route may leave the place
_MOST_TRIES = 3
_CURE = "Or download an .osm.pbf extract, and give it as ground.roads."


def download(place: str, classes: list[str], label: str) -> gpd.GeoDataFrame:
    """The lines of these road classes and of ferries, with their tags as they are in OSM."""
    with _guarded(label):
        try:
            outline = _outline(place, label).buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 4)
            found = osmnx.features_from_polygon(outline, {"highway": classes, "route": "ferry"})
        except RequestException as error:
            raise InputError(
                f"{label}: OpenStreetMap's servers cannot be reached ({type(error).__name__}). "
                f"Check the network and any proxy. {_CURE}"
            ) from None
        except ValueError as error:
            raise InputError(
                f"{label}: no roads came back ({str(error)[:200]}). Try later. {_CURE}"
            ) from None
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
            f"Name a smaller place. {_CURE}"
        )
    return found.union_all()


@contextmanager
def _guarded(label: str) -> Iterator[None]:
    """Left alone, osmnx asks a busy server for ever, uses half a reply as if it were whole, and
    leaves its cache in the current folder."""
    tries = count(1)

    def look(reply: Any, **_: Any) -> None:
        if reply.status_code in (429, 504) and next(tries) >= _MOST_TRIES:
            raise InputError(f"{label}: OpenStreetMap's servers are too busy. Try later. {_CURE}")
        if cut := re.search(rb'"remark": *"(runtime error[^"]*)', reply.content[-2000:]):
            reason = cut[1].decode(errors="replace")
            raise InputError(
                f"{label}: the server sent only part of it ({reason}). Try later. {_CURE}"
            )

    settings = osmnx.settings
    before = settings.cache_folder, settings.requests_kwargs
    settings.cache_folder = cache_folder() / "replies"
    settings.requests_kwargs = settings.requests_kwargs | {"hooks": {"response": look}}
    try:
        yield
    finally:
        settings.cache_folder, settings.requests_kwargs = before
