"""Roads and large inputs."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import geoems
from benchmarks import roads_inputs as inputs
from benchmarks.measure import DATA, measure, met
from geoems.log import Log
from geoems.matrix import tool
from geoems.matrix.options import MatrixOptions
from geoems.spatial.roads.rules import CLASS_KMH
from geoems.spatial.workspace import Workspace

NETWORKS = {
    "Auckland": "auckland/auckland_main_roads_tertiary+.zip",
    "Manhattan": "manhattan/manhattan_main_roads_tertiary+_unclass_resid.zip",
}


def warm_up():
    with TemporaryDirectory() as folder:
        place = pd.DataFrame({"lon": [9.0], "lat": 47.0})
        _minutes(inputs.street_grid(folder, 3), place, place)


def _minutes(path, sites, demand):
    with TemporaryDirectory() as folder:
        os.environ["GEOEMS_CACHE"] = folder  # so that the file is really read
        options = MatrixOptions(sites=sites, demand=demand, ground={"roads": path})
        case = tool.prepare(options, Workspace(options, None, Path(folder), Log()))
        return case.costs.table().cost


def ours(path, sites, demand):
    warm_up()
    started = time.process_time()
    return _minutes(path, sites, demand), time.process_time() - started


def peer(path, sites, demand):
    import networkx as nx
    import osmnx

    started = time.process_time()
    graph = osmnx.graph_from_xml(path, simplify=False)
    graph = osmnx.simplify_graph(graph, edge_attrs_differ=["highway"])
    for *_, edge in graph.edges(data=True):
        edge["minutes"] = edge["length"] / CLASS_KMH[edge["highway"]] * 0.06
    origins, ends = (osmnx.nearest_nodes(graph, p["lon"], p["lat"]) for p in (sites, demand))
    rows = (nx.single_source_dijkstra_path_length(graph, o, weight="minutes") for o in origins)
    minutes = np.array([[row.get(end, np.inf) for end in ends] for row in rows])
    return minutes, time.process_time() - started


def _junctions(path):
    """Those that all can reach, off the motorways, where both tools start from the same spot."""
    import osmnx

    graph = osmnx.truncate.largest_component(osmnx.graph_from_xml(path), strongly=True)
    fast = {
        end
        for *ends, kind in graph.edges(data="highway")
        if "motorway" in str(kind)
        for end in ends
    }
    xy = [(node["x"], node["y"]) for key, node in graph.nodes(data=True) if key not in fast]
    return pd.DataFrame(xy, columns=["lon", "lat"])


def beside_osmnx():
    """From an OSM file to the minutes from 200 junctions to 2,000, at the same speeds by class and
    with an empty cache. Imports are not timed. osmnx reads only XML, and measures on a sphere,
    which explains differences of up to 0.5%. The target is 30 times its speed."""
    for name, file in NETWORKS.items():
        with TemporaryDirectory() as folder:
            xml, pbf = inputs.plain_roads(DATA / file, folder)
            nodes = _junctions(xml)
            ends = [nodes.sample(count, random_state=1) for count in (200, 2000)]
            other = measure(peer, xml, *ends)
            theirs, their_s = other.value
            yield name, "osmnx, XML", f"{their_s:.2f}", f"{other.peak_mb:.0f}", "", "", ""
            for kind, path in ("XML", xml), ("PBF", pbf):
                run = measure(ours, path, *ends)
                minutes, seconds = run.value
                apart = (np.abs(minutes - theirs) / np.maximum(theirs, 0.1)).max()
                cells = f"{seconds:.2f}", f"{run.peak_mb:.0f}", f"{their_s / seconds:.0f}"
                holds = their_s >= 30 * seconds and apart <= 0.005
                yield name, f"geoems, {kind}", *cells, f"{apart:.2%}", met(holds)


def whole_matrix(path):
    os.environ["GEOEMS_CACHE"] = str(path.parent)
    points = inputs.points(20_200)
    result = geoems.matrix.run(sites=points[:200], demand=points[200:], ground={"roads": path})
    return result.runs[0].metrics["pairs_with_route"]


def gridded(demand):
    return geoems.demand.run(demand=demand).runs[0].metrics["demand_total"]


def _row(name, run, expected, most_s=np.inf, most_mb=np.inf):
    holds = np.isclose(run.value, expected) and run.wall_s <= most_s and run.peak_mb <= most_mb
    figures = f"{run.wall_s:.1f}", f"{run.cpu_s:.1f}", f"{run.peak_mb:.0f}"
    return name, f"{run.value:,.0f}", *figures, met(holds)


def million():
    """The whole `matrix` tool, from a synthetic PBF file with an empty cache to the table of all
    pairs. The target is a minute and 2 GB."""
    with TemporaryDirectory() as folder:
        run = measure(whole_matrix, inputs.street_grid(folder, 1000))
    yield _row("1,000,000 junctions, 200 sites by 20,000 places", run, 4e6, 60, 2000)


def large():
    """The whole `demand` tool on synthetic files. The raster's target is 1 GB. The log has five
    columns, of which one is a date and time that is read too, and its target is 10 seconds."""
    with TemporaryDirectory() as folder:
        run = measure(gridded, {"path": inputs.ones(folder, 10_000), "cell_km": 5})
        yield _row("100,000,000 pixels of 1, to cells of 5 km", run, 1e8, most_mb=1000)
        log = {"path": inputs.call_log(folder, 10**6), "time": "time", "cell_km": 1}
        yield _row("1,000,000 rows of CSV, to cells of 1 km", measure(gridded, log), 1e6, 10)


_COST = ["Wall s", "CPU s", "Peak MB", "Target"]
PARTS = {
    "osmnx": (
        "Beside osmnx with networkx",
        ["Roads", "Tool", "CPU s", "Peak MB", "Times as fast", "Largest difference", "Target"],
        beside_osmnx,
    ),
    "million": ("A million nodes", ["Input", "Pairs with a route", *_COST], million),
    "large": ("Large demand", ["Input", "Total", *_COST], large),
}
