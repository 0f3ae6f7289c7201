"""Stories and message lines of a run with a depot."""

from functools import cache

import pytest

from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.analysis.text import content
from skylease_orchestrator.trace.queries import requested_rounds
from skylease_protocol.messages.flight import Clearance, Commit, Denial, Intent
from skylease_protocol.messages.observation import Telemetry
from support.depot import YARD, depot_run, with_depot
from support.doctor import change, doctored

FIRST = "station-1:1"
SHORT = {"duration_s": 30}
EMPTY = SHORT | {"fleet.min_charge": 0.1}


def told(trace):
    return [story_of(trace, round_id) for round_id in requested_rounds(trace)]


@cache
def stories():
    return told(depot_run())


def silent(stories, reason):
    return [each.text for story in stories for each in story.silent if each.reason == reason]


def test_every_silence_has_a_known_reason():
    reasons = {reason for story in stories() for reason in story.silent_counts}
    assert reasons == {"busy", "low_battery", "recharging"}


def test_a_low_battery_is_set_against_the_sortie_and_the_reserve():
    assert "and a reserve of 48.6 kJ" in silent(stories(), "low_battery")[0]


def test_a_swap_is_told_from_a_charge():
    trace = with_depot(EMPTY | {"depots": [YARD | {"spare_batteries": 5}]})
    assert "was swapping its battery until" in silent(told(trace), "swapping")[0]


def test_a_uav_that_finds_no_charger_free_waits():
    story = story_of(with_depot(EMPTY), FIRST)
    assert story.silent_counts == {"recharging": 2, "waiting_for_charger": 3}


def test_a_uav_that_lost_its_disk_is_not_taken_to_be_on_its_pad():
    trace = with_depot(SHORT | {"contract.kappa": 0.1})
    story = story_of(doctored(trace, change("telemetry", sender="uav-1", at_s=900.0)), FIRST)
    assert "did not count on being back on its pad" in silent([story], "down")[0]


def test_a_flight_that_is_too_long_shows_its_launch_and_climb():
    story = story_of(with_depot(SHORT | {"contract.kappa": 0.1}), FIRST)
    assert "(10.0 s of it to launch and" in silent([story], "too_far")[0]


def test_wind_is_given_with_the_crafts_limit():
    story = story_of(with_depot(SHORT | {"weather.wind_mps": [13, 0]}), FIRST)
    assert story.silent_counts == {"wind": 5}
    assert "13.0 m/s" in story.silent[0].text


def test_an_honest_bid_for_a_whole_sortie_is_no_lie():
    bids = [bid for story in stories() for bid in story.replies]
    assert bids
    assert not any(bid.lie for bid in bids)


def test_a_lie_is_judged_by_the_whole_sortie():
    trace = with_depot({"duration_s": 300, "fleet.strategy": "underbid"})
    lies = [bid.lie for story in told(trace) for bid in story.replies]
    assert all(lie.uav_gain < 1e-6 for lie in lies)
    assert min(lie.uav_gain for lie in lies) < 0


def test_what_the_arbiter_changed_is_told_with_the_pay_for_it():
    texts = [str(story) for story in stories() if story.winner]
    assert "The arbiter changed nothing." in texts[0]
    changed = [text for text in texts if "To keep it clear of other UAVs" in text]
    assert any("by which its clearance made it dearer" in text for text in changed)


def test_a_denial_is_told_with_its_reason():
    trace = with_depot({"duration_s": 60, "airspace.separation_m": 600})
    assert any("was denied a clearance for its sortie: other UAVs" in str(s) for s in told(trace))


def test_a_recall_is_paid_at_least_its_cost():
    story = story_of(with_depot(SHORT), FIRST)
    assert f"at least what its sortie cost, here {story.contract.payment:,.2f}." in str(story)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Intent, "number 1, to serve at ("),
        (Clearance, " s, takeoff to "),
        (Commit, "number 1, follows clearance 1"),
        (Telemetry, "ground from 0.0 s, state idle"),
    ],
)
def test_a_flight_message_reads_as_one_short_line(kind, words):
    text = content(next(depot_run().bodies(kind))[1])
    assert words in text
    assert len(text) < 200


def test_a_denial_says_when_to_ask_again():
    denial = Denial(number=2, cause="no_charger", reason="all booked", retry_s=90.0)
    assert content(denial) == "number 2, no charger: all booked, ask again at 90.0 s"
