"""What the `nr` radio and buildings add to the processor time of a simulation and its summary.

The rows on Helsinki need SKYLEASE_TEST_DATA to name the folder that holds `helsinki/square.toml`.
"""

import gc
import json
import math
import os
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import shapely
from shapely.affinity import translate
from shapely.geometry import shape

import skylease

REPEATS = 5
_COPIES = 10

_NR = "stadium under nr, time ÷ the default's"
_BUILDINGS = "Helsinki, time ÷ that without buildings"
_MORE = "ten times the buildings at the same density, time ÷ Helsinki's"
TARGETS = {_NR: "at most 3", _BUILDINGS: "at most 10", _MORE: "at most 2"}


def measure() -> dict[str, list[float]]:
    """In this process, and without a first round that pays for the imports."""
    square = Path(os.environ.get("SKYLEASE_TEST_DATA", "")) / "helsinki" / "square.toml"
    rows: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        tiled = Path(scratch) / "tiled.geojson"
        if square.exists():
            tiled.write_text(_tiled(square.with_name("buildings.geojson")), encoding="utf-8")
        for _ in range(1 + REPEATS):
            rows[_NR].append(_seconds("stadium", {"radio.preset": "nr"}) / _seconds("stadium", {}))
            if square.exists():
                bare_s, built_s = _seconds(square, {"radio.buildings": None}), _seconds(square, {})
                rows[_BUILDINGS].append(built_s / bare_s)
                rows[_MORE].append(_seconds(square, {"radio.buildings": str(tiled)}) / built_s)
    return {row: ratios[1:] for row, ratios in rows.items()}


def _seconds(scenario: str | Path, changes: dict[str, object]) -> float:
    gc.collect()  # Or a run pays for the garbage of the one before it.
    began_s = time.process_time()
    with skylease.simulate(scenario, changes=changes) as run:
        if not run.summary["relief"]:
            raise RuntimeError("no UAV relieved a station")
    return time.process_time() - began_s


def _tiled(path: Path) -> str:
    """The file's buildings, and copies of them in the nearest tiles around."""
    features = json.loads(path.read_bytes())["features"]
    shapes = [shape(feature["geometry"]) for feature in features]
    west, south, east, north = shapely.total_bounds(shapes)
    tiles = [(column, row) for column in range(-2, 3) for row in range(-2, 3)]
    copies = [
        feature
        | {"geometry": translate(one, x * (east - west), y * (north - south)).__geo_interface__}
        for x, y in sorted(tiles, key=lambda tile: math.hypot(*tile))[:_COPIES]
        for feature, one in zip(features, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": copies})
