"""The parallel map on a Dask cluster. Nothing else in geoems imports Dask."""

from geoems.compute.cluster.dispatch import connected

__all__ = ["connected"]
