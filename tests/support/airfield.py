"""The run with a depot, on the map and in wind, with two zones and names that are markup."""

import json
import sqlite3
from contextlib import closing

import numpy as np

from skylease_data.positions import Plane
from support.depot import DEPOT, YARD, with_depot
from support.small import outage

MARKUP = "<img src=x>$\\x$"
ORIGIN = (10.0, 50.0)
KILLED, KILLED_S = "uav-4", 100
"""It dies in service, and is back only after its vehicle has landed, at about 250 s."""
CLOSED_S = (100, 200)


def _square(x_m, y_m, half_m):
    corners = (-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)
    return [(x_m + dx * half_m, y_m + dy * half_m) for dx, dy in corners]


def airfield(folder, changes=None):
    """A ring at (20, −150) is always closed. A square at (200, −150) is closed in `CLOSED_S`."""
    plane = Plane(ORIGIN)
    shapes = {
        MARKUP: [_square(20, -150, 40), _square(20, -150, 15)],
        "Fair": [_square(200, -150, 25)],
    }
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [plane.from_metres(np.array(ring)).tolist() for ring in rings],
            },
        }
        for name, rings in shapes.items()
    ]
    zones = folder / "zones.geojson"
    zones.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    settings = {
        "duration_s": 500,
        "origin": ORIGIN,
        "airspace": {"zones": str(zones)},
        "weather": {"wind_mps": [3, 0]},
        "depots": [YARD | {"name": MARKUP, "chargers": 1}],
        "costs": DEPOT["costs"] | {"currency": MARKUP},
    }
    with_depot(settings | outage(KILLED, KILLED_S, 400) | (changes or {}), folder / "run").close()
    # Generated traffic has no date, so no file can give a zone its hours.
    with closing(sqlite3.connect(folder / "run" / "trace.sqlite")) as db, db:
        change = "json_set(value, '$.zones[1].closed_s', json(?))"
        db.execute(
            f"UPDATE meta SET value = {change} WHERE key = 'header'", [json.dumps([CLOSED_S])]
        )
    return folder / "run"
