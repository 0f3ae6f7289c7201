import json
import sys

import pytest

from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain import Story, story_of
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import encode
from skylease_protocol.messages.session import Welcome
from support.doctor import change, doctored, without
from support.square import SQUARE, outage, square

FIRST = "station-1:1"
SHORT = {"duration_s": 40}


def first_story(changes):
    return story_of(square(SHORT | changes), FIRST)


def verdicts(story):
    return {bid.uav: bid.verdict for bid in story.replies}


def reasons(story):
    return {each.uav: each.reason for each in story.silent}


def test_a_story_accounts_for_every_uav(square_trace):
    story = story_of(square_trace, FIRST)
    assert verdicts(story) == {"uav-1": "won", "uav-2": "outranked", "uav-3": "outranked"}
    assert reasons(story) == {"uav-4": "too_far", "uav-5": "too_far"}
    assert (story.winner, story.contract.status) == ("uav-1", "completed")


def test_a_story_survives_json(square_trace):
    story = story_of(square_trace, FIRST)
    assert Story.model_validate_json(story.model_dump_json()) == story


def test_the_wait_names_who_was_ahead(square_trace):
    assert story_of(square_trace, FIRST).wait.ahead == []
    wait = story_of(square_trace, "station-2:2").wait
    assert wait.ahead == ["station-1"]
    assert wait.granted_s - wait.asked_s == pytest.approx(1.0, abs=0.02)


def test_nobody_waits_for_another_region():
    assert story_of(square(SHORT | {"channel": "regional"}), "station-2:1").wait.ahead == []


def test_a_hired_uav_is_busy(square_trace):
    [busy] = [each for each in story_of(square_trace, "station-2:1").silent if each.uav == "uav-1"]
    assert busy.reason == "busy"
    assert FIRST in busy.text


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"fleet.battery_wh": 5}, "low_battery"),
        ({"fleet.min_charge": 0.01, "fleet.battery_wh": 5}, "recharging"),
        ({"fleet.propulsion_w": 40}, "would_lose_money"),
        ({"fleet.max_power_w": 16.5}, "power_limit"),
        ({"faults.outages": [outage("uav-2", 10, 30)]}, "down"),
        ({"faults.outages": [outage("uav-2", 10, 35, "pause")]}, "down"),
        ({"faults.partitions": [{"agents": ["uav-2"], "start_s": 0, "end_s": 30}]}, "message_lost"),
    ],
)
def test_a_silence_has_its_reason(changes, reason):
    assert reasons(first_story(changes))["uav-2"] == reason


def test_a_kill_that_the_scenario_did_not_plan_shows_by_the_restart():
    trace = square(SHORT | {"faults.outages": [outage("uav-2", 10, 30)]})
    unplanned = doctored(trace, scenario=trace.header.scenario | {"faults": {}})
    assert reasons(story_of(unplanned, FIRST))["uav-2"] == "down"


def test_a_uav_killed_in_service_is_not_busy_for_ever():
    trace = square({"duration_s": 500, "faults.outages": [outage("uav-1", 100, 499)]})
    unplanned = doctored(trace, scenario=trace.header.scenario | {"faults": {}})
    assert reasons(story_of(unplanned, "station-1:2"))["uav-1"] == "down"


def test_a_uav_without_telemetry_is_not_guessed_at(square_trace):
    mute = without(lambda e: (e.message.type, e.message.sender) == ("telemetry", "uav-5"))
    assert reasons(story_of(doctored(square_trace, mute), FIRST))["uav-5"] == "unknown"


@pytest.mark.parametrize(
    ("faults", "verdict"),
    [
        ({"outages": [outage("uav-1", 20.5, 39)]}, "no_answer"),
        ({"outages": [outage("uav-1", 20.5, 20.8)]}, "declined"),
        ({"outages": [outage("uav-1", 19, 22, "pause")]}, "late"),
        ({"partitions": [{"agents": ["uav-1"], "start_s": 20.0025, "end_s": 21}]}, "lost"),
    ],
)
def test_the_nearest_uav_can_lose(faults, verdict):
    story = first_story({f"faults.{key}": value for key, value in faults.items()})
    assert (verdicts(story)["uav-1"], story.winner) == (verdict, "uav-2")


def test_an_invalid_reply_has_the_mechanisms_objection(square_trace):
    trace = doctored(square_trace, change("reply", sender="uav-3", theta=1e9))
    bid = story_of(trace, FIRST).replies[-1]
    assert (bid.uav, bid.verdict) == ("uav-3", "invalid")
    assert "over the limit" in bid.text


def test_a_round_that_hires_nobody_says_why():
    story = first_story({"fleet.preset": "rotary-wing"})
    assert (story.winner, story.unmet) == (None, "no_reply")
    assert "hover power" in str(story)


@pytest.mark.parametrize("mechanism", ["general-menu", "second-score", "closest", "max-energy"])
def test_honest_bids_are_no_lies_under_any_mechanism(mechanism):
    story = first_story({"mechanism": mechanism, "contract.revenue_per_bit": 2e-7})
    assert list(verdicts(story).values()) == ["won", "outranked", "outranked"]
    for bid in story.replies:
        assert bid.lie is None
        assert bid.claimed_travel_s == pytest.approx(bid.true_travel_s)


@pytest.mark.parametrize(("mechanism", "pays"), [("contract", True), ("second-score", False)])
def test_a_lie_is_worth_the_difference_from_a_run_without_it(mechanism, pays):
    base = {"mechanism": mechanism, "duration_s": 1110}
    lying = {"fleet.strategy": "underbid", "fleet.strategic_share": 0.2}
    welcomes = square(lying | {"duration_s": 1}).bodies(Welcome)
    [liar] = [w.name for _, w in welcomes if w.uav and w.uav.strategy == "underbid"]
    positions = [each for each in SQUARE["fleet.positions_m"] if each != [300, 0]]
    positions.insert(int(liar[4:]) - 1, [300, 0])
    base["fleet.positions_m"] = positions
    honest, story = Contracts(square(base)).of(FIRST), story_of(square(base | lying), FIRST)

    bid, was = story.replies[0], story.contract
    assert (bid.uav, bid.claimed_travel_s) == (liar, pytest.approx(0, abs=1e-6))
    assert bid.true_travel_s == pytest.approx(was.travel_s)
    assert bid.lie.honest_winner == honest.uav
    assert bid.lie.uav_gain == pytest.approx(was.uav_utility)
    assert bid.lie.rival_gain == pytest.approx(-honest.uav_utility)
    assert bid.lie.station_gain == pytest.approx(was.station_utility - honest.station_utility)
    assert (bid.lie.uav_gain > 0) is pays


def test_a_story_can_be_told_wherever_the_trace_ends(square_trace):
    seqs = [entry.seq for entry in square_trace.entries(round=FIRST)]
    endings = []
    for seq in seqs:
        cut = doctored(square_trace, lambda entries, seq=seq: entries[:seq], closed=False)
        contract = story_of(cut, FIRST).contract
        endings.append(contract and contract.status)
    assert list(dict.fromkeys(endings)) == [None, "open", "completed"]


def test_a_users_mechanism_is_imported_only_if_named(square_trace, tmp_path, monkeypatch):
    source = "from skylease_agents.mechanisms.contract import Contract\nclass Mine(Contract): pass"
    (tmp_path / "storied.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    rules = square_trace.header.rules.model_copy(update={"mechanism": "storied:Mine"})
    trace = doctored(square_trace, rules=rules)

    story = story_of(trace, FIRST)
    assert "storied" not in sys.modules
    assert verdicts(story) == verdicts(story_of(square_trace, FIRST))
    assert "--plugin storied:Mine" in str(story)
    assert story_of(trace, FIRST, Plugins(("storied:Mine",))).replies[1].rank == 2


def test_a_large_fleet_is_counted_beyond_the_nearest():
    story = first_story({"fleet.uavs": 200, "fleet.spread_m": 600})
    assert (len(story.replies), len(story.silent)) == (20, 20)
    assert story.reply_count + sum(story.silent_counts.values()) == 200
    assert story.silent == sorted(story.silent, key=lambda each: each.travel_s)


def test_a_longer_trace_costs_a_story_no_more_database_steps(square_trace):
    def steps(laps, round_id):
        """With the run's messages repeated before and after it, under other rounds' names."""
        writer = Writer.create(None, square_trace.header)
        entries = list(square_trace.entries())
        for lap in range(-laps, laps + 1):
            for entry in entries:
                message = entry.message
                if lap and message.round:
                    message = message._replace(round=f"{message.round}{lap + laps:04}")
                writer.append(entry.time_s, message, encode(message))
        trace, counted = writer.close(), []
        trace._db.set_progress_handler(lambda: counted.append(1), 10)
        assert story_of(trace, round_id).winner == "uav-4"
        return len(counted)

    assert steps(30, "station-2:2") <= 1.1 * steps(1, "station-2:2")


def test_show_tells_the_story_or_lists_the_round(trace_command, square_run):
    assert "station-1 (West) hired uav-1" in trace_command("show", square_run, "--round", FIRST)
    told = json.loads(trace_command("show", square_run, "--round", FIRST, "--json"))
    assert told["winner"] == "uav-1"
    lines = trace_command("show", square_run, "--round", FIRST, "--messages").splitlines()[1:]
    assert len(lines) > 10
    assert all(FIRST in line for line in lines)
