"""A small world with a depot, and files of zones for it."""

import json

from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support import city

YARD = {"name": "Yard", "position_m": [0, -700], "chargers": 2}
PARK = {
    "mechanism": "second-score",
    "origin": list(city.ORIGIN),
    "sites": [{"name": "Park", "position_m": [0, 0]}],
    "crowds": [{"centre_m": [0, 0], "rate_bps": 400e6}],
    "contract": {"kappa": 0.2},
    "fleet": {"preset": "multirotor"},
    "depots": [YARD],
}


def park(changes=None):
    return World(load_scenario(PARK, changes))


def with_zones(folder, *zones):
    """The change that reads these ED-318 zones: a shape in metres, a floor and a top for each."""
    features = [
        {
            "type": "Feature",
            "properties": {"identifier": f"Z{number}", "type": "PROHIBITED"},
            "geometry": city.in_degrees(shape)
            | {
                "layer": {"lower": floor_m, "upper": top_m, "uom": "m"}
                | {"lowerReference": "AGL", "upperReference": "AGL"}
            },
        }
        for number, (shape, floor_m, top_m) in enumerate(zones)
    ]
    path = folder / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"airspace.zones": str(path)}
