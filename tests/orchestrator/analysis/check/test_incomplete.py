"""Traces that lack something: live ones, killed ones, and those of a user's mechanism."""

from random import Random

import pytest

from skylease.chaos.fault_injector import FaultInjector
from skylease.chaos.random_scenario import draw
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Entry
from skylease_orchestrator.world.world import World
from skylease_protocol import Message
from skylease_protocol.messages.observation import Dropped, Gap, Resumed
from support.doctor import change, doctored, drop, find, without
from support.holes import as_if_live
from support.small import quiet_run, small

LEAVES_OUT_UAV_2 = change("tally", heard=lambda heard: tuple(u for u in heard if u != "uav-2"))


def said(body, sender="bus"):
    return lambda entries: [*entries, Entry(0, 0.0, Message(body, sender, "observers"))]


def notes(trace):
    report = check(trace)
    assert report.violations == []
    return " | ".join(report.notes)


def test_holes_and_a_late_clock_raise_no_false_alarm():
    plans, holes = {}, 0
    for seed in range(1, 61, 4):
        scenario, triggers = draw(seed)
        trace = as_if_live(FaultInjector(World(scenario), triggers, plans).run(), Random(seed))
        holes += "never reached the trace" in notes(trace)
    assert holes >= 8


def test_a_run_passes_wherever_it_is_killed():
    for last in range(30, quiet_run().last_seq, 9):
        killed = doctored(quiet_run(), lambda entries, n=last: entries[:n], closed=False)
        assert "has not ended" in notes(killed)


def test_an_open_contract_is_a_note_when_only_the_bus_has_stopped():
    stopped = doctored(quiet_run(), without(lambda entry: entry.time_s > 50), runner="live")
    assert "Still open: station-1:1, station-2:1" in notes(stopped)


def test_a_stations_death_explains_a_contract_that_never_ends():
    def is_gone(entry):
        return entry.time_s > 50 and "station-1" in (entry.message.sender, entry.message.to)

    trace = doctored(small({"duration_s": 60}), without(is_gone), runner="live")
    assert "left open by a station's death: station-1:1" in notes(trace)


def test_a_missing_message_is_excused_only_in_a_live_run():
    assert "by sender: station-1 (1)" in notes(doctored(quiet_run(), drop("tally"), runner="live"))
    assert not check(doctored(quiet_run(), drop("tally"))).ok


def test_telemetry_said_again_after_a_reconnection_may_follow_a_hole():
    def reconnect(entries):
        index = find(entries, "telemetry", where=lambda e: 140 < e.time_s < 142, sender="uav-1")
        entries[index] = entries[index]._replace(message=entries[index].message._replace(seq=0))
        return entries

    unseen = drop("telemetry", where=lambda entry: entry.message.body.state == "recharging")
    assert "uav-1 (2)" in notes(doctored(quiet_run(), unseen, reconnect, runner="live"))


def test_a_live_tally_cannot_skip_a_reply_that_came_before_one_it_heard():
    [violation] = check(doctored(quiet_run(), LEAVES_OUT_UAV_2, runner="live")).violations
    assert "leaves out uav-2" in violation.text


def test_a_live_tally_may_miss_the_last_replies():
    slow = change("tally", heard=lambda heard: heard[:2])
    assert check(doctored(quiet_run(), slow, runner="live")).ok


def test_a_gap_explains_a_reply_that_the_tally_leaves_out():
    gap = said(Gap(way="from_bus", address="station-1", missing=1), "station-1")
    trace = doctored(quiet_run(), LEAVES_OUT_UAV_2, gap, runner="live")
    assert "by receiver: station-1 (1)" in notes(trace)


@pytest.mark.parametrize(
    ("body", "note"),
    [
        (Resumed(), "Restarts of the bus: 1"),
        (Dropped(owner="uav", reason="flood", count=7, detail=""), "refused: flood (7)"),
    ],
)
def test_the_buss_troubles_are_noted(body, note):
    assert note in notes(doctored(quiet_run(), said(body), runner="live"))


def test_a_mechanism_named_by_a_trace_is_not_imported(tmp_path, monkeypatch):
    (tmp_path / "stranger.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    rules = quiet_run().header.rules.model_copy(update={"mechanism": "stranger:Tender"})
    text = notes(doctored(quiet_run(), rules=rules))
    assert "not checked" in text
    assert "--plugin stranger:Tender" in text


def test_a_users_mechanism_is_checked_once_allowed():
    name = "skylease_agents.mechanisms.contract:Contract"
    rules = quiet_run().header.rules.model_copy(update={"mechanism": name})
    trace = doctored(quiet_run(), change("award", power_w=17.0), rules=rules)
    assert check(trace).ok
    assert [v.rule for v in check(trace, Plugins((name,))).violations] == ["winner"]
