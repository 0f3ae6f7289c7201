"""The summary's count of unmet rounds by cause."""

import json

import pytest

from skylease_orchestrator.analysis.summary import summarize
from support.depot import YARD, depot_run, with_depot

SHORT = {"duration_s": 30}
EMPTY = SHORT | {"fleet.min_charge": 0.1}


@pytest.mark.parametrize(
    ("changes", "cause", "setting"),
    [
        (SHORT | {"contract.kappa": 0.1}, "too_far", "contract.kappa"),
        (SHORT | {"weather.wind_mps": [13, 0]}, "wind", "fleet.max_wind_mps"),
        ({"fleet.uavs": 1, "depots": [YARD | {"chargers": 0}]}, "low_battery", "fleet.battery_wh"),
        (SHORT | {"costs.per_flight_hour": 1e6}, "would_lose_money", "costs.per_flight_hour"),
        ({"duration_s": 100, "fleet.uavs": 1}, "busy", "fleet.uavs"),
        ({"duration_s": 60, "airspace.separation_m": 600}, "no_clearance", "separation_m"),
        (EMPTY | {"depots": [YARD | {"chargers": 1}]}, "waiting_for_charger", "add chargers"),
        (EMPTY | {"depots": [YARD | {"chargers": 5}]}, "recharging", "spare_batteries"),
    ],
)
def test_the_commonest_cause_comes_first_with_the_setting_to_change(changes, cause, setting):
    summary = summarize(with_depot(changes))
    assert next(iter(summary["unmet_causes"])) == cause
    [note] = [note for note in summary["notes"] if "went unmet" in note]
    assert setting in note


def test_a_wall_between_the_depot_and_the_crowds_leaves_no_route(tmp_path):
    ring = [[9.9, 49.998], [10.1, 49.998], [10.1, 49.9982], [9.9, 49.9982], [9.9, 49.998]]
    wall = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    path = tmp_path / "wall.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [wall]}))
    trace = with_depot(SHORT | {"origin": [10.0, 50.0], "airspace.zones": str(path)})
    assert list(summarize(trace)["unmet_causes"]) == ["no_route"]


def test_each_unmet_round_has_one_cause():
    summary = summarize(depot_run())
    assert sum(summary["unmet_causes"].values()) == summary["unmet_rounds"] > 0


def test_a_run_without_depots_has_no_causes(square_trace):
    assert summarize(square_trace)["unmet_causes"] is None
