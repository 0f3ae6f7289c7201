"""The small run among two buildings, with one crowd that walks north."""

import json

from support.small import CROWD, small

# On the equator.
_DEGREE_M = 111_320


def _ring(west_m, south_m, side_m):
    steps = (0, 0), (1, 0), (1, 1), (0, 1), (0, 0)
    return [
        [(west_m + i * side_m) / _DEGREE_M, (south_m + j * side_m) / _DEGREE_M] for i, j in steps
    ]


def streets(folder):
    """The open trace. The building at (−70, −70) is 8 m high, with a courtyard at (−40, −40)."""
    buildings = ([_ring(-70, -70, 60), _ring(-55, -55, 30)], 8), ([_ring(130, -70, 30)], 25)
    features = [
        {
            "type": "Feature",
            "properties": {"height": height_m},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for rings, height_m in buildings
    ]
    path = folder / "buildings.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    walk = {"centre_m": [0, 10], "velocity_mps": [0, 0.25], "start_s": 20, "ramp_s": 10}
    changes = {"origin": [0, 0], "radio.buildings": str(path), "crowds": [CROWD | walk]}
    return small(changes, folder)
