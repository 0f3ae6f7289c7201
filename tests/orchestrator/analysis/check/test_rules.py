"""Each clause of each rule, broken in an otherwise sound trace."""

import pytest

from skylease_agents.mechanisms import MECHANISMS
from skylease_orchestrator.analysis.check import check
from skylease_protocol.messages.hiring import Cancel, Decline, Unmet
from skylease_protocol.messages.lock import Area
from support.doctor import change, doctored, drop, edited, find, repeat, without
from support.small import quiet_run, small

FIRST, SECOND, LATER = "station-1:1", "station-2:1", "station-1:2"
ONE_PART = [name for name in MECHANISMS if name != "batch"]


def plus(amount):
    return lambda value: value + amount


def state(name):
    return lambda entry: entry.message.body.state == name


def swap(type_, **filters):
    """Swap a message with the next of its type."""

    def edit(entries):
        one = find(entries, type_, **filters)
        other = one + 1 + find(entries[one + 1 :], type_)
        entries[one], entries[other] = entries[other], entries[one]
        return entries

    return edit


def after(type_, body, **envelope):
    """Follow the first message of a type with another in the same round."""

    def edit(entries):
        index = find(entries, type_)
        message = entries[index].message._replace(body=body, **envelope)
        entries.insert(index + 1, entries[index]._replace(message=message))
        return entries

    return edit


def late_reply(entries):
    """uav-4 answers the first request after it has answered the second."""
    reply = entries[find(entries, "reply", sender="uav-4", round=FIRST)]
    entries.insert(find(entries, "tally", round=SECOND), reply)
    return entries


def serves_the_first_part(entries):
    return [
        edited(entry, {"round": FIRST})
        if (entry.message.type, entry.message.round) == ("telemetry", SECOND)
        else entry
        for entry in entries
    ]


def in_first_round(*types):
    return without(lambda entry: entry.message.round == FIRST and entry.message.type in types)


NO_TAKER = Unmet(cause="no_taker", demand_bits=1.0)
TO_THE_SECOND_BEST = change("award", {"to": "uav-3"}, uav="uav-3")
BROKEN = {
    "channel": {
        "station-1 still holds": [drop("release")],
        "token 1 is granted after token 1": [change("grant", to="station-2", token=1)],
        "queued behind a station that asked after it": [swap("acquire")],
        "granted before station-2": [
            change("queued", to="station-2", place=0),
            lambda entries: [*entries[:39], entries[40], entries[39], *entries[41:]],
        ],
        "request has token 7": [change("request", token=7)],
        "award has token 0": [change("award", token=0)],
        "comes after its lease has expired": [change("award", {"sent_s": 30.0})],
        "claims a longer lease": [change("request", expires_s=plus(1))],
        "uav-1 acts on token 1 after its lease": [change("reply", {"sent_s": 30.0})],
        "uav-2 acts on token 2 after its lease": [change("accept", round=SECOND, start_s=30.0)],
        "acts on token 1 after token 2": [late_reply],
    },
    "booking": {
        "accepts while it has the contract": [change("accept", {"sender": "uav-1"}, round=SECOND)],
        "never accepted": [drop("accept")],
        "hires both": [repeat("confirm", {"to": "uav-3"})],
        "overlaps the one of round": [change("settle", {"to": "uav-1"}, round=SECOND)],
        "its part still has": [drop("settle"), change("request", round=LATER, hotspot=1)],
        "served the same part at once": [serves_the_first_part],
    },
    "winner": {
        "its reply ranks 2": [TO_THE_SECOND_BEST],
        "not valid": [change("reply", theta=1.0)],
        "did not come in time": [change("tally", heard=("uav-2",))],
        "leaves out uav-5": [change("tally", heard=lambda heard: heard[:-1])],
        "counts uav-2, which did not reply": [drop("reply", sender="uav-2")],
        "before their time is up": [change("tally", {"sent_s": 10.5})],
        "before the replies are tallied": [drop("tally")],
        "a reply that it did not send": [change("award", {"to": "uav-9"}, uav="uav-9")],
        "a round that is not open": [change("award", {"round": "station-1:9"})],
        "out of turn": [change("award", rank=2)],
        "uav-1 is passed over": [repeat("award", {"to": "uav-3"}, uav="uav-3", rank=2)],
        "uav-1's reply is valid": [after("tally", NO_TAKER)],
        "uav-3's reply is valid": [
            after("award", NO_TAKER, to="observers"),
            after("award", Decline(reason=""), sender="uav-1", to="station-1"),
        ],
        "is passed over before": [
            repeat("award", {"to": "uav-3"}, uav="uav-3", rank=2),
            after("award", Cancel()),
        ],
        "without holding the round's award": [drop("award")],
        "the paper's menu": [change("request", gamma=lambda gamma: 2 * gamma)],
        "theta is": [change("award", theta=plus(1000))],
        "power_w is": [change("award", power_w=plus(0.1))],
        "payment is": [change("award", payment=plus(1))],
    },
    "physics": {
        "too fast": [change("telemetry", where=state("serving"), at_s=plus(-1))],
        "in 0.0 s": [change("telemetry", position_m=(0.0, 0.0, 0.0))],
        "transmits at 21 W": [change("telemetry", where=state("serving"), power_w=21.0)],
        "accepts a power of 21 W": [change("award", power_w=21.0)],
        "at -5 J": [change("telemetry", where=state("recharging"), battery_j=-5.0)],
        "at 9,000 J": [change("telemetry", battery_j=9000.0)],
        "20 J more": [change("telemetry", where=state("serving"), battery_j=plus(20))],
        "30 J more": [change("telemetry", where=state("recharging"), battery_j=plus(30))],
        "J more than it can": [
            change("telemetry", where=lambda e: e.time_s > 140 and state("idle")(e), at_s=112.0)
        ],
        "sooner than it can fly": [change("progress", arrived_s=11.5)],
        "without having been given a craft": [change("telemetry", {"sender": "uav-9"})],
    },
    "settlement": {
        "it never ends": [in_first_round("settle", "receipt")],
        "never receives its payment": [in_first_round("receipt")],
        "settled twice": [repeat("settle", paid=lambda paid: 2 * paid)],
        "confirmed again": [lambda entries: [*entries, entries[find(entries, "confirm")]]],
        "and the mechanism gives": [change("settle", payment=plus(-1))],
        "not what was paid": [change("receipt", payment=plus(1))],
        "uav-1's total moves": [repeat("receipt", balance=lambda balance: 2 * balance)],
        "station-1's total moves": [change("settle", paid=plus(1))],
        "station-2's total moves by 5.00": [change("load", sender="station-2", paid=5.0)],
        "did not report": [change("settle", end_s=plus(5))],
        "before the UAV did": [change("settle", end_s=plus(-5))],
        "arrival is not the one": [change("settle", arrived_s=plus(1))],
        "in full is called abandoned": [change("settle", status="abandoned")],
    },
}


def told(trace, rule):
    return " | ".join(v.text for v in check(trace).violations if v.rule == rule)


@pytest.mark.parametrize("mechanism", ONE_PART)
def test_a_sound_run_passes_with_nothing_to_note(mechanism):
    report = check(quiet_run(mechanism))
    assert (report.violations, report.notes, report.ended) == ([], [], True)
    assert report.contracts >= 4


@pytest.mark.parametrize(("rule", "text"), [(r, text) for r in BROKEN for text in BROKEN[r]])
def test_a_broken_clause_is_found(rule, text):
    assert text in told(doctored(quiet_run(), *BROKEN[rule][text]), rule)


def test_a_violation_names_its_rule_round_and_message():
    trace = doctored(quiet_run(), change("award", payment=plus(1)))
    [violation] = check(trace).violations
    assert violation[:3] == ("winner", FIRST, next(trace.entries("award")).seq)


@pytest.mark.parametrize("mechanism", ONE_PART)
def test_each_mechanisms_winner_is_checked(mechanism):
    assert "its reply ranks" in told(doctored(quiet_run(mechanism), TO_THE_SECOND_BEST), "winner")


@pytest.mark.parametrize("mechanism", ONE_PART)
def test_each_mechanisms_payment_is_checked(mechanism):
    trace = doctored(quiet_run(mechanism), change("settle", payment=plus(1)))
    assert "the mechanism gives" in told(trace, "settlement")


def test_an_auctions_second_score_is_checked():
    trace = doctored(quiet_run("second-score"), change("award", score_to_beat=0.0))
    assert "score_to_beat is 0.0" in told(trace, "winner")


def test_an_auction_that_pays_for_the_claimed_arrival_is_found():
    trace = small({"mechanism": "second-score", "fleet.strategy": "underbid", "duration_s": 120})
    claimed = next(trace.entries("award")).message.body.payment
    assert check(trace).ok
    assert "gives" in told(doctored(trace, change("settle", payment=claimed)), "settlement")


def test_a_mistake_in_a_mechanisms_class_is_not_repeated_by_its_check(monkeypatch):
    monkeypatch.setattr(MECHANISMS["contract"], "score", lambda self, request, reply: reply.theta)
    assert "its reply ranks 5" in told(small({"duration_s": 20}), "winner")


@pytest.fixture(scope="module")
def regional():
    return small({"channel": "regional", "duration_s": 20})


def test_regions_that_overlap_cannot_be_held_at_once(regional):
    assert "still holds" in told(doctored(regional, drop("release")), "channel")


def test_a_request_must_stay_inside_its_region(regional):
    narrow = change("acquire", area=Area(centre_m=(0.0, 0.0), radius_m=50.0))
    assert "beyond the area" in told(doctored(regional, narrow), "channel")
