"""UAVs that share a region, each under a hotspot of its own."""

import tomllib

import pytest

import skylease
from skylease.cli import main
from support.rivals import SHARING
from support.small import outage

pytestmark = pytest.mark.parametrize("mechanism", ["batch", "second-score"])


def sharing(mechanism, changes=None, **arguments):
    changes = {"mechanism": mechanism, "duration_s": 100} | (changes or {})
    return skylease.simulate(tomllib.loads(SHARING), changes=changes, **arguments)


def wests(run, type_):
    return run.messages.query(f"type == '{type_}' and sender == 'station-1'")


def served(run):
    """The hotspot and the part of each of West's contracts."""
    requests = wests(run, "request").drop_duplicates("round").set_index("round").body
    rounds = run.contracts.query("station == 'station-1'")["round"]
    return [(requests[name]["hotspot"], requests[name]["part"]) for name in rounds]


def test_each_part_is_a_hotspot_with_the_whole_region(mechanism):
    run = sharing(mechanism)
    plans = [body["plan"] for body in wests(run, "hotspot").body[:3]]
    assert [(len(plan["parts"]), plan.get("shared")) for plan in plans] == [(1, None)] * 3
    assert plans[0]["region"] == plans[1]["region"] == plans[2]["region"]
    assert sorted(served(run))[:3] == [(1, 0), (2, 0), (3, 0)]


def test_the_station_counts_shared_traffic_once(mechanism):
    run = sharing(mechanism, {"crowds.0.end_s": 50, "crowds.1.rate_bps": 1e6})
    assert len(run.contracts) >= 3
    assert 0 < run.contracts.delivered_bits.sum() < 360e6 * 50


@pytest.mark.parametrize("after", ["hotspot", "award", "confirm"])
def test_a_restart_fills_each_part_once(mechanism, after, tmp_path):
    calm = sharing(mechanism)
    crash_s = wests(calm, after).time_s.iloc[0] + 1e-4
    with sharing(mechanism, outage("station-1", crash_s, crash_s + 2), out=tmp_path / "run") as run:
        assert len(set(served(run))) == len(served(run)) == len(served(calm))
        assert run.check().ok
    assert main(["trace", "replay", str(tmp_path / "run")]) == 0


def test_the_part_of_a_uav_that_is_lost_is_filled_again(mechanism):
    calm = sharing(mechanism, keys := {"timeouts.report_s": 5, "timeouts.patience_s": 5})
    last = calm.contracts.query("station == 'station-1'").uav.iloc[2]
    run = sharing(mechanism, keys | outage(last, 42, 100))
    assert served(run).count(served(calm)[2]) == 2
    assert run.check().ok


def test_the_note_on_a_shortfall_counts_every_part(mechanism):
    run = sharing(mechanism, {"station.max_parts": 2, "crowds.0.rate_bps": 600e6, "duration_s": 15})
    assert [len(body["plan"]["parts"]) for body in wests(run, "hotspot").body] == [1, 1]
    assert any("It asked for 2 UAVs" in note for note in run.summary["notes"])
