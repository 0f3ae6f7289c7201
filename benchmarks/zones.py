"""Reading a generated national file of 1,200 zones, for a run in one city."""

import json
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from skylease_data.zones import read_zones

REPEATS = 3
ZONES = 1200
IN_THE_CITY = 60
CORNERS = 430
TARGETS = {"A national file, CPU seconds": "under 3"}

_ORIGIN = (8.5, 47.4)


def measure() -> dict[str, list[float]]:
    """Each row's value in every repeat."""
    with tempfile.TemporaryDirectory() as scratch:
        path = _write(Path(scratch) / "national.json")
        return {
            "A national file, CPU seconds": [_cpu_s(path) for _ in range(REPEATS)],
            "Its size in MB": [path.stat().st_size / 1e6],
        }


def _write(path: Path) -> Path:
    rng = np.random.default_rng(0)
    features = [_zone(number, rng) for number in range(ZONES)]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def _zone(number: int, rng: np.random.Generator) -> dict[str, Any]:
    """One in five is a circle, and one in three has weekly hours."""
    centre = _ORIGIN + rng.uniform(-1, 1, 2) * (0.05 if number < IN_THE_CITY else 2)
    geometry: dict[str, Any]
    if number % 5:
        angles = np.linspace(0, 2 * np.pi, CORNERS)
        sizes = rng.uniform(0.002, 0.03) * rng.uniform(0.95, 1, (CORNERS, 1))
        ring = (centre + sizes * np.column_stack([np.cos(angles), np.sin(angles)])).round(7)
        geometry = {"type": "Polygon", "coordinates": [[*ring[:-1].tolist(), ring[0].tolist()]]}
    else:
        extent = {"subType": "Circle", "radius": rng.uniform(100, 5000)}
        geometry = {"type": "Point", "coordinates": centre.tolist(), "extent": extent}
    geometry["layer"] = {"lower": 0, "upper": 99_999, "upperReference": "AGL", "uom": "m"}
    about: dict[str, Any] = {"identifier": f"Z{number}", "type": "REQ_AUTHORIZATION"}
    if number % 3 == 0:
        hours = {"day": ["ANY"], "startEvent": "SR", "endTime": "17:00:00Z"}
        about["limitedApplicability"] = [{"schedule": [hours]}]
    return {"type": "Feature", "properties": about, "geometry": geometry}


def _cpu_s(path: Path) -> float:
    start, area_m = datetime(2026, 6, 1, 12, tzinfo=UTC), (-5e3, -5e3, 5e3, 5e3)
    began = time.process_time()
    read_zones(path, origin=_ORIGIN, area_m=area_m, start=start, duration_s=86400, ceiling_m=120)
    return time.process_time() - began
