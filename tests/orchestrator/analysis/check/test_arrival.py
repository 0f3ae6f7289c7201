"""An arrival is held to where the UAV was last known to be, with or without telemetry."""

import json
from itertools import count

import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.check import check
from support.doctor import doctored, edited, find, without
from support.small import quiet_run, small

FIRST = "station-1:1"
MUTE = without(lambda entry: entry.message.type == "telemetry" and entry.message.sender == "uav-1")
ONLY_PARKED = without(
    lambda entry: (
        (entry.message.type, entry.message.sender) == ("telemetry", "uav-1") and entry.time_s > 0
    )
)


def arrives_at_once(round_id):
    def edit(entries):
        start_s = entries[find(entries, "accept", round=round_id)].message.body.start_s
        return [
            edited(entry, arrived_s=start_s)
            if entry.message.round == round_id and getattr(entry.message.body, "arrived_s", None)
            else entry
            for entry in entries
        ]

    return edit


def renumbered(entries):
    """As if uav-1 had never sent what was removed."""
    numbers = count(1)
    return [
        edited(e, {"seq": next(numbers)}) if e.message.sender == "uav-1" and e.message.seq else e
        for e in entries
    ]


def physics(trace):
    return [v.text for v in check(trace).violations if v.rule == "physics"]


@pytest.mark.parametrize("silence", [MUTE, ONLY_PARKED], ids=["none", "only at the start"])
def test_an_impossible_arrival_with_no_telemetry_is_a_violation(silence):
    edits = silence, renumbered, arrives_at_once(FIRST)
    [text] = physics(doctored(quiet_run(), *edits, runner="live"))
    assert text.startswith("uav-1 reports an arrival sooner than it can fly there: it was 5")


def test_a_uav_with_no_telemetry_is_where_its_last_contract_left_it():
    positions = {"fleet.uavs": 1, "fleet.positions_m": [[-150, 0]], "fleet.battery_wh": 25}
    trace = small(positions | {"seed": 2})
    second = list(dict.fromkeys(entry.message.round for entry in trace.entries("accept")))[1]
    assert physics(doctored(trace, MUTE)) == []
    [text] = physics(doctored(trace, MUTE, arrives_at_once(second)))
    assert "it was 15" not in text


def test_later_telemetry_from_the_service_point_does_not_excuse_an_earlier_arrival():
    def serves_before_it_accepts(entries):
        del entries[find(entries, "telemetry", round=FIRST)]
        serving = entries.pop(find(entries, "telemetry", round=FIRST))
        entries.insert(find(entries, "accept", round=FIRST), serving)
        return entries

    assert physics(doctored(quiet_run(), serves_before_it_accepts)) == []
    assert physics(doctored(quiet_run(), serves_before_it_accepts, arrives_at_once(FIRST)))


def test_a_possible_arrival_with_no_telemetry_is_unverified():
    report = check(doctored(quiet_run(), ONLY_PARKED))
    assert report.ok
    assert report.verdict("physics") == "unverified"
    assert f"uav-1 in round {FIRST}" in report.unverified["physics"][0]


def test_an_arrival_after_messages_that_a_live_trace_missed_is_unverified():
    report = check(doctored(quiet_run(), MUTE, arrives_at_once(FIRST), runner="live"))
    assert report.verdict("physics") == "unverified"


def test_a_sound_run_has_nothing_unverified():
    assert check(quiet_run()).unverified == {}


def test_the_command_does_not_call_an_unverified_rule_ok(tmp_path, capsys):
    doctored(quiet_run(), MUTE, folder=tmp_path).close()
    assert main(["trace", "check", str(tmp_path)]) == 0
    assert "unverified  4. No UAV exceeds" in capsys.readouterr().out


@pytest.mark.parametrize("closed", [True, False])
def test_an_empty_trace_does_not_pass(tmp_path, capsys, closed):
    doctored(quiet_run(), lambda entries: [], folder=tmp_path, closed=closed).close()
    assert main(["trace", "check", str(tmp_path), "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["ok"], len(report["unverified"])) == (False, 5)
    assert "holds no messages" in report["notes"][0]
