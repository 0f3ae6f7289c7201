"""Runs with depots keep all six rules, whatever goes wrong."""

import json

import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.check import RULES, check
from support.depot import YARD, depot_run, with_depot
from support.doctor import doctored
from support.flight_check import at_a_depot, findings, swapping_run, under
from support.small import outage, quiet_run

FAULTS = {"faults": {"loss": 0.2, "duplicate": 0.1, "reorder": 0.1}}
RUNS = {
    **{name: {"mechanism": name} for name in ("general-menu", "closest", "max-energy")},
    "proactive": {"station.policy": "proactive"},
    "loss": FAULTS,
    "wind": {"weather.wind_mps": [4, -3]},
    "spares": {"depots": [YARD | {"chargers": 1, "spare_batteries": 1, "swap_s": 20}]} | FAULTS,
    **{
        f"{kind} of {agent}": outage(agent, 35, 260, kind)
        for agent in ("uav-2", "station-1", "lock", "bus")
        for kind in ("crash", "pause")
    },
}


def is_sound(trace):
    report = check(trace)
    assert (report.violations, report.unverified) == ([], {})
    return report.contracts > 0


@pytest.mark.parametrize("run", [depot_run, swapping_run])
def test_a_quiet_run_passes(run):
    assert is_sound(run())


@pytest.mark.parametrize("name", RUNS)
def test_a_run_passes(name):
    assert is_sound(with_depot({"duration_s": 480} | RUNS[name]))


def test_a_swap_may_take_no_time():
    trace = with_depot({"duration_s": 300, "depots": [YARD | {"spare_batteries": 2, "swap_s": 0}]})
    assert is_sound(trace)
    assert "no full spare" in findings(at_a_depot(trace, spare_batteries=1))


def test_a_run_round_a_zone_passes(tmp_path):
    ring = [[x / 111_320, y / 111_320] for x, y in [(0, -160), (120, -160), (60, -120), (0, -160)]]
    zone = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [zone]}))
    trace = with_depot({"duration_s": 250, "origin": [0, 0], "airspace.zones": str(path)})
    assert is_sound(trace)
    assert not check(doctored(depot_run(), zones=trace.header.zones)).ok


def test_only_a_run_with_depots_has_a_sixth_rule():
    assert list(check(depot_run()).rules) == [*RULES, "flight"]
    assert len(check(quiet_run()).rules) == len(RULES) == 5
    assert "rules" not in check(quiet_run()).as_json()


def test_the_command_lists_the_sixth_rule(tmp_path, capsys):
    doctored(under(ceiling_m=29.0), folder=tmp_path).close()
    assert main(["trace", "check", str(tmp_path)]) == 1
    printed = capsys.readouterr().out
    assert "FAILED  6. A UAV is powered" in printed
    assert "rule 6 (flight), round station-1:1" in printed
