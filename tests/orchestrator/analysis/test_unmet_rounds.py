"""The summary's count of unmet rounds by cause."""

import json
import re

import pytest
import shapely

from skylease_orchestrator.analysis.summary import summarize
from skylease_protocol.airspace import Zone
from support import city
from support.depot import YARD, depot_run, with_depot
from support.doctor import doctored
from support.park import with_zones

SHORT = {"duration_s": 30}
MENU = SHORT | {"mechanism": "contract", "fleet.hover_w": 16}
EMPTY = SHORT | {"fleet.min_charge": 0.1}


@pytest.mark.parametrize(
    ("changes", "cause", "setting"),
    [
        (SHORT | {"contract.kappa": 0.1}, "too_far", "contract.kappa"),
        (SHORT | {"weather.wind_mps": [13, 0]}, "wind", "max_wind_mps and fleet.speed_mps"),
        (
            {"fleet.uavs": 1, "depots": [YARD | {"chargers": 0}]},
            "low_battery",
            "no charger at 'Yard'",
        ),
        (SHORT | {"fleet.battery_wh": 63}, "low_battery", "fleet.battery_wh"),
        (
            SHORT | {"costs.per_flight_hour": 1e6},
            "would_lose_money",
            "fleet.energy_price and costs.per_flight_hour",
        ),
        (MENU | {"contract.kappa": 0.1}, "too_far", 'mechanism = "second-score"'),
        (MENU, "power_limit", 'mechanism = "second-score"'),
        ({"duration_s": 100, "fleet.uavs": 1}, "busy", "fleet.uavs"),
        ({"duration_s": 60, "airspace.separation_m": 600}, "no_clearance", "separation_m"),
        (
            EMPTY | {"depots": [YARD | {"chargers": 1}]},
            "waiting_for_charger",
            "chargers or spare_batteries",
        ),
        (EMPTY | {"depots": [YARD | {"chargers": 5}]}, "recharging", "spare_batteries"),
    ],
)
def test_the_commonest_cause_comes_first_with_the_setting_to_change(changes, cause, setting):
    summary = summarize(with_depot(changes))
    assert next(iter(summary["unmet_causes"])) == cause
    [note] = [note for note in summary["notes"] if "went unmet" in note]
    assert setting in note


def test_a_station_deep_in_a_zone_says_how_far_it_kept_its_uavs(tmp_path):
    zone = with_zones(tmp_path, (shapely.box(-900, -700, 900, 900), 0, 500))
    far = {"origin": list(city.ORIGIN), "depots": [YARD | {"position_m": [60, -900]}]}
    trace = with_depot(SHORT | far | zone | {"crowds.0.rate_bps": 5e9, "radio.preset": "nr"})
    assert "Closed airspace kept its UAVs 70" in " ".join(summarize(trace)["notes"])


def test_a_shortfall_is_never_more_than_its_hotspot():
    keys = {"station.policy": "proactive", "station.max_parts": 1, "crowds.0.rate_bps": 5e9}
    note = next(n for n in summarize(with_depot(SHORT | keys))["notes"] if "Mb/s short" in n)
    hotspot, short = (float(x.replace(",", "")) for x in re.findall(r"([\d,]+) Mb/s", note))
    assert short < hotspot


def test_a_station_that_is_walled_off_from_the_depot_says_so(tmp_path):
    ring = [[9.9, 49.982], [10.1, 49.982], [10.1, 49.9822], [9.9, 49.9822], [9.9, 49.982]]
    wall = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    path = tmp_path / "wall.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [wall]}))
    trace = with_depot(
        SHORT
        | {
            "origin": [10.0, 50.0],
            "airspace.zones": str(path),
            "station.policy": "proactive",
            "depots": [YARD | {"position_m": [60, -2200]}],
            "radio.preset": "nr",
            "fleet.battery_wh": 200,
        }
    )
    assert list(summarize(trace)["unmet_causes"]) == ["no_route"]


def test_a_service_point_in_a_zone_leaves_no_route():
    trace = with_depot(SHORT | {"contract.kappa": 0.1})
    ring_m = (-150, -150), (300, -150), (300, 150), (-150, 150), (-150, -150)
    zones, rules = (Zone(name="Pitch", rings_m=(ring_m,), floor_m=0),), trace.header.rules
    flight = rules.flight.model_copy(update={"obstacles": zones})
    closed = doctored(trace, rules=rules.model_copy(update={"flight": flight}))
    assert list(summarize(closed)["unmet_causes"]) == ["no_route"]


def test_each_unmet_round_has_one_cause():
    summary = summarize(depot_run())
    assert sum(summary["unmet_causes"].values()) == summary["unmet_rounds"] > 0


def test_a_run_without_depots_has_no_causes(square_trace):
    assert summarize(square_trace)["unmet_causes"] is None


def test_a_run_with_no_uav_gets_one_note_on_that():
    notes = summarize(with_depot(SHORT | {"fleet.uavs": 0}))["notes"]
    [note] = [note for note in notes if "round" in note]
    assert "no UAV joined" in note
