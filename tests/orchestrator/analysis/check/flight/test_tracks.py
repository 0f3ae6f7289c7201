"""Telemetry that stops, has gaps or is repeated."""

from random import Random

import pytest

from skylease_orchestrator.analysis.check import check
from support.depot import depot_run
from support.doctor import change, doctored, edited, repeat, without
from support.flight_check import findings, first, phase, swapping_run, under


def silent_after(entry):
    """Without anything else that its sender says, or that anyone says after the first contracts."""
    sender = entry.message.sender
    return without(lambda e: e.seq > entry.seq and (e.message.sender == sender or e.time_s > 215))


def live(*edits, trace=None):
    return doctored(trace or depot_run(), *edits, runner="live")


def missing(*names):
    return without(lambda e: e.message.type == "telemetry" and e.message.body.phase in names)


def test_a_uav_that_falls_silent_flies_its_clearance_to_the_landing():
    takeoff = first("telemetry", where=phase("takeoff"))
    assert not findings(under(silent_after(takeoff)))
    assert f"{takeoff.message.sender} lands " in findings(under(silent_after(takeoff), reserve=0.5))


def test_a_silent_uav_still_needs_the_separation():
    trace = under(without(lambda entry: entry.time_s > 20), separation_m=50.0)
    assert "come within" in findings(trace)


def test_a_uav_that_lost_its_disk_is_back_on_its_pad_once_it_can_have_landed():
    hover = first("telemetry", where=phase("hover"))
    parked = first("telemetry", sender=hover.message.sender)

    def back_at(at_s):
        back = edited(parked, {"life": 2}, at_s=at_s)
        return doctored(depot_run(), silent_after(hover), lambda entries: [*entries, back])

    assert not findings(back_at(1000.0))
    assert "as if it had lost its disk" in check(back_at(1000.0)).unverified["flight"][0]
    assert "jumps" in findings(back_at(100.0))


def test_a_hired_uav_with_no_telemetry_is_doubted():
    uav = first("accept").message.sender
    mute = without(lambda e: (e.message.type, e.message.sender) == ("telemetry", uav))
    doubts = check(doctored(depot_run(), mute)).unverified
    assert f"only clearances were checked: {uav}" in doubts["flight"][-1]


def test_a_gap_is_filled_from_the_clearance():
    assert check(live(missing("takeoff", "cruise", "return"))).unverified == {}
    assert "over the ceiling" in findings(live(missing("takeoff"), trace=under(ceiling_m=29.0)))


def test_missing_telemetry_is_excused_only_in_a_live_run():
    assert "jumps" in findings(doctored(depot_run(), missing("cruise")))


def test_a_gap_does_not_explain_a_battery_that_stays_full():
    full = change("telemetry", where=phase("hover"), battery_j=324_000.0)
    assert "more than its draw leaves" in findings(live(missing("cruise"), full))


def test_a_gap_that_hides_a_whole_flight_is_doubted():
    flight = "launch", "takeoff", "cruise", "hover", "return", "landing"
    report = check(live(missing(*flight)))
    assert report.violations == []
    assert "leave parts of flights unknown" in report.unverified["flight"][0]


@pytest.mark.parametrize("name", ["launch", "cruise", "landing", "swap"])
def test_telemetry_may_be_said_again_after_a_reconnection(name):
    again = repeat("telemetry", {"seq": 0}, where=phase(name))
    report = check(live(again, trace=swapping_run()))
    assert (report.violations, report.unverified) == ([], {})


@pytest.mark.parametrize("seed", range(6))
def test_no_gap_raises_a_false_alarm(seed):
    random = Random(seed)
    holes = without(lambda e: e.message.type in ("telemetry", "commit") and random.random() < 0.5)
    assert check(live(holes, trace=(depot_run, swapping_run)[seed % 2]())).violations == []


def test_a_run_passes_wherever_it_is_killed():
    for last in range(40, depot_run().last_seq, 23):
        killed = doctored(depot_run(), lambda entries, n=last: entries[:n], closed=False)
        assert check(killed).violations == []
