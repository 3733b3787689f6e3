"""Roads and large inputs: python -m benchmarks.roads [osmnx] [million] [raster] [log]"""

import os
import sys
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
import osmium
import osmnx
import pandas as pd
import rasterio

import geoems
from benchmarks.measure import DATA, measure, print_table
from geoems.log import Log
from geoems.matrix import tool
from geoems.matrix.options import MatrixOptions
from geoems.spatial.roads import driving, read  # noqa: F401  imports are not timed
from geoems.spatial.roads.rules import CLASS_KMH
from geoems.spatial.workspace import Workspace

NETWORKS = {
    "Auckland": "auckland/auckland_main_roads_tertiary+.zip",
    "Manhattan": "manhattan/manhattan_main_roads_tertiary+_unclass_resid.zip",
}


def ours(path, sites, demand, **roads):
    """The minutes, and the CPU seconds after a tiny search has loaded the compiled code."""
    with TemporaryDirectory() as folder:
        os.environ["GEOEMS_CACHE"] = folder  # so the file is really read
        tiny = _grid(Path(folder, "tiny.osm.pbf"), 3)
        _table(tiny, *[pd.DataFrame({"lon": [9.0], "lat": 47.0})] * 2, {}, folder)
        start = time.process_time()
        return _table(path, sites, demand, roads, folder), time.process_time() - start


def _table(path, sites, demand, roads, folder):
    options = MatrixOptions(sites=sites, demand=demand, ground={"roads": {"path": path, **roads}})
    return tool.prepare(options, Workspace(options, None, Path(folder), Log())).costs.table().cost


def peer(path, sites, demand):
    """The usual recipe, at the same class speeds."""
    start = time.process_time()
    graph = osmnx.simplify_graph(
        osmnx.graph_from_xml(path, simplify=False), edge_attrs_differ=["highway"]
    )
    for *_, edge in graph.edges(data=True):
        edge["minutes"] = edge["length"] / CLASS_KMH[edge["highway"]] * 0.06
    origins, ends = (osmnx.nearest_nodes(graph, p["lon"], p["lat"]) for p in (sites, demand))
    rows = (nx.single_source_dijkstra_path_length(graph, o, weight="minutes") for o in origins)
    minutes = np.array([[row.get(end, np.inf) for end in ends] for row in rows])
    return minutes, time.process_time() - start


def beside_osmnx(folder):
    for name, file in NETWORKS.items():
        with zipfile.ZipFile(DATA / file) as archive:
            path = _plain_roads(Path(archive.extract(archive.namelist()[0], folder)))
        graph = osmnx.truncate.largest_component(osmnx.graph_from_xml(path), strongly=True)
        streets = [n for n in graph if _on_streets(graph, n)]
        nodes = pd.DataFrame([graph.nodes[n] for n in streets]).rename(
            columns={"x": "lon", "y": "lat"}
        )
        sites, demand = (nodes[["lon", "lat"]].sample(n, random_state=1) for n in (200, 2000))
        pbf = _copied(path, path.with_suffix(".osm.pbf"))
        theirs = measure(peer, path, sites, demand)
        yield (
            name,
            "osmnx and networkx, XML",
            f"{theirs.value[1]:.2f}",
            f"{theirs.peak_mb:.0f}",
            "",
            "",
        )
        for kind, source in ("XML", path), ("PBF", pbf):
            run = measure(ours, source, sites, demand)
            apart = np.abs(run.value[0] - theirs.value[0]) / np.maximum(theirs.value[0], 0.1)
            speedup = f"{theirs.value[1] / run.value[1]:.0f}"
            yield (
                name,
                f"geoems, {kind}",
                f"{run.value[1]:.2f}",
                f"{run.peak_mb:.0f}",
                speedup,
                f"{apart.max():.2%}",
            )


def _on_streets(graph, node):
    return "motorway" not in str([edge["highway"] for *_, edge in graph.edges(node, data=True)])


def _plain_roads(path):
    """Only whole ways, with only the tags that both read alike. osmnx fails on missing nodes."""
    target, nodes = path.with_stem("plain"), set()
    with osmium.SimpleWriter(target, overwrite=True) as writer:
        for each in osmium.FileProcessor(path):
            if each.is_node():
                nodes.add(each.id)
                writer.add(each)
            elif each.is_way() and each.tags.get("highway") in CLASS_KMH:
                oneway = {"yes": "yes", "-1": "-1"}.get(each.tags.get("oneway"), "no")
                if all(node.ref in nodes for node in each.nodes):
                    writer.add(
                        each.replace(tags={"highway": each.tags["highway"], "oneway": oneway})
                    )
    return target


def _copied(path, target):
    with osmium.SimpleWriter(target, overwrite=True) as writer:
        osmium.apply(path, writer)
    return target


def _grid(path, side):
    """A synthetic street grid of about 100 m blocks, in which every node is a junction."""
    rng, node, way = np.random.default_rng(1), osmium.osm.mutable.Node, osmium.osm.mutable.Way
    ids = np.arange(1, side * side + 1).reshape(side, side)
    lon, lat = np.indices((side, side)) * 0.001 + rng.random((2, side, side)) * 3e-4
    with osmium.SimpleWriter(path) as writer:
        for n, x, y in zip(ids.ravel().tolist(), 9 + lon.ravel(), 47 + lat.ravel(), strict=True):
            writer.add_node(node(id=n, location=(x, y)))
        runs = [line[at : at + 11] for line in (*ids, *ids.T) for at in range(0, side - 1, 10)]
        for n, run in enumerate(runs, 1):
            tags = {"highway": str(rng.choice(["primary", "tertiary", "residential"]))}
            writer.add_way(way(id=n, nodes=run.tolist(), tags=tags))
    return path


def whole_matrix(path, folder):
    os.environ["GEOEMS_CACHE"] = folder
    points = pd.DataFrame(
        np.random.default_rng(1).random((20_200, 2)) + np.array([9, 47]), columns=["lon", "lat"]
    )
    result = geoems.matrix.run(sites=points[:200], demand=points[200:], ground={"roads": path})
    return f"{result.runs[0].metrics['pairs_with_route']:,} pairs"


def million(folder):
    run = measure(whole_matrix, _grid(Path(folder, "grid.osm.pbf"), 1000), folder)
    yield (
        "1,000,000 junctions, 200 by 20,000",
        run.value,
        f"{run.wall_s:.1f}",
        f"{run.cpu_s:.1f}",
        f"{run.peak_mb:.0f}",
    )


def gridded(path):
    metrics = geoems.demand.run(demand={"path": path, "cell_km": 5}).runs[0].metrics
    return f"total {metrics['demand_total']:,.0f}"


def raster(folder):
    path, shape = Path(folder, "ones.tif"), {"width": 10_000, "height": 10_000, "count": 1}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(5e-4, 0, 9, 0, -5e-4, 50)}
    with rasterio.open(path, "w", dtype="float32", compress="deflate", **shape, **place) as file:
        file.write(np.ones((10_000, 10_000), "float32"), 1)
    run = measure(gridded, path)
    yield (
        "100,000,000 pixels of 1, to 5 km",
        run.value,
        f"{run.wall_s:.1f}",
        f"{run.cpu_s:.1f}",
        f"{run.peak_mb:.0f}",
    )


def log(folder):
    path, rng = Path(folder, "calls.csv"), np.random.default_rng(1)
    calls = {"id": np.arange(10**6), "lon": 9 + rng.random(10**6), "lat": 47 + rng.random(10**6)}
    pd.DataFrame(calls).round(6).to_csv(path, index=False)
    run = measure(gridded, path)
    yield (
        "1,000,000 rows of CSV, to 5 km",
        run.value,
        f"{run.wall_s:.1f}",
        f"{run.cpu_s:.1f}",
        f"{run.peak_mb:.0f}",
    )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["osmnx", "million", "raster", "log"]:
            if part == "osmnx":
                header = ["Roads", "Tool", "CPU s", "MB", "Times as fast", "Largest difference"]
                print_table("From file to a matrix of 200 by 2,000", header, beside_osmnx(scratch))
            else:
                rows = {"million": million, "raster": raster, "log": log}[part](scratch)
                print_table(part, ["Input", "Result", "Wall s", "CPU s", "MB"], rows)
