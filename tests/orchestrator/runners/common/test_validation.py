"""A simulation refuses what the live bus refuses, and a story says so."""

import pytest

from skylease_agents.mechanisms.contract import Contract
from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.bus.access_control import AccessControl
from skylease_orchestrator.runners.common.validation import DropError, SimulatedValidator
from skylease_protocol.codec import Message, encode
from skylease_protocol.messages.observation import Dropped
from support.doctor import doctored, edited, find, without
from support.small import quiet_run, small

FIRST = "station-1:1"


@pytest.fixture
def impossible(monkeypatch):
    """A run in which every UAV replies with half of its type."""
    honest = Contract.bid

    def halved(self, request, claim):
        reply = honest(self, request, claim)
        return reply and reply.model_copy(update={"theta": reply.theta / 2})

    monkeypatch.setattr(Contract, "bid", halved)
    return small({"duration_s": 40})


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        ({"theta": lambda theta: theta / 2}, "impossible"),
        ({"envelope": {"to": "station-2"}}, "forbidden"),
        ({"envelope": {"to": "observers"}}, "forbidden"),
    ],
)
def test_the_bus_and_the_simulator_refuse_a_reply_in_the_same_words(spoil, reason):
    entries, rules = list(quiet_run().entries()), quiet_run().header.rules
    live, simulated, index = AccessControl(rules), SimulatedValidator(rules), find(entries, "reply")
    for entry in entries[:index]:
        live.note(entry.message)
        assert simulated.report(entry.message, 100) is None
    message = edited(entries[index], **spoil).message
    with pytest.raises(DropError) as drop:
        live.check(None, [message.to.encode(), encode(message)], 0.0)
    report = simulated.report(message, 100)
    assert (report.reason, report.detail) == (reason, str(drop.value))


def test_an_impossible_reply_never_reaches_a_simulated_station(impossible):
    summary = summarize(impossible)
    assert not any(impossible.entries("reply"))
    assert summary["dropped_frames"] == summary["missing_messages"] > 0
    assert "because the bus refused the replies" in summary["notes"][-1]


def test_a_story_does_not_blame_a_strategy_for_a_refused_reply(impossible):
    story = story_of(impossible, FIRST)
    assert story.silent_counts == {"refused": 5}
    assert "strategy" not in str(story)
    assert "uav-1 replied, and the bus refused the reply: θ = " in str(story)


def silence_of_uav_3(*edits):
    unheard = without(
        lambda e: (e.message.type, e.message.sender, e.message.round) == ("reply", "uav-3", FIRST)
    )
    story = story_of(doctored(quiet_run(), unheard, *edits, runner="live"), FIRST)
    [silence] = story.silent
    return silence


def test_a_story_allows_for_a_refusal_that_a_live_bus_only_counted():
    def refused(entries):
        index = find(entries, "tally")
        drop = Dropped(owner="uav", reason="flood", count=2, detail="too many messages")
        entries.insert(index, entries[index]._replace(message=Message(drop, "bus", "observers")))
        return entries

    silence = silence_of_uav_3(refused)
    assert silence.reason == "refused"
    assert "may have replied: the bus refused 2 frames" in silence.text


def test_a_story_sees_from_its_numbers_that_a_uav_sent_something():
    assert silence_of_uav_3().reason == "message_lost"
