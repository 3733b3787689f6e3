"""Saved models and scripts rely on the names of algorithms, parameters and outputs."""

import json
import os
from pathlib import Path

from qgis.core import QgsApplication

KEPT = Path(__file__).with_name("names.json")


def test_no_released_name_is_removed():
    """With GEOEMS_PIN=1, the names that are new join the kept ones."""
    now = {}
    for algorithm in QgsApplication.processingRegistry().providerById("geoems").algorithms():
        parts = algorithm.parameterDefinitions(), algorithm.outputDefinitions()
        for kind, definitions in zip(("parameters", "outputs"), parts, strict=True):
            now[f"{algorithm.id()} {kind}"] = " ".join(sorted(each.name() for each in definitions))
    kept = json.loads(KEPT.read_text())
    lost = {key: {*names.split()} - {*now.get(key, "").split()} for key, names in kept.items()}
    assert not {key: names for key, names in lost.items() if names}
    if os.environ.get("GEOEMS_PIN"):
        KEPT.write_text(json.dumps(now, indent=1, sort_keys=True) + "\n")
