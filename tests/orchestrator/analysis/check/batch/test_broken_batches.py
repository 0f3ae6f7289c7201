"""Each clause that a batch adds, broken in an otherwise sound trace."""

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_protocol.messages.hiring import Unmet
from support.batch_check import OWN, RIVAL, altered, instead, plus, shared_batch, winner
from support.doctor import change, doctored, drop, repeat, without
from support.flight_check import each, findings
from support.rivals import batch_run, in_batches, lot


def gives_up(round_id, cause):
    unmet = Unmet(cause=cause, demand_bits=1.0)
    return instead("award", unmet, {"to": "observers"}, round=round_id)


def in_round(round_id, *types):
    return without(lambda entry: entry.message.round == round_id and entry.message.type in types)


def token_1(entry):
    return entry.message.body.token == 1


def to_the_member(entry):
    return token_1(entry) and entry.message.to == "station-2"


def is_repeated(entry):
    return entry.time_s > 24 and entry.message.body.lots


def dearer(steps):
    return altered(0, per_s=plus(1))(steps)


BROKEN = {
    "channel": {
        "station-2 sends the batch of token 1": [repeat("batch", {"sender": "station-2"})],
        "station-2 sends the clearing of token 1": [repeat("clearing", {"sender": "station-2"})],
        "station-2 broadcasts a request": [change("request", {"to": "uavs"}, round=RIVAL)],
        "has a second batch": [repeat("batch")],
        "batch has token 7": [change("batch", token=7)],
        "batch claims a longer lease": [change("batch", expires_s=plus(1))],
        "clearing comes after its lease": [change("clearing", {"sent_s": 40.0})],
        "uav-1 acts on token 1 after its lease": [change("bids", {"sent_s": 40.0})],
        "exactly one holder": [change("grant", to="station-2", holder="station-2")],
        "granted a channel that station-1 still holds": [each("grant", to_the_member, token=2)],
        "token 1 is granted after token 1": [
            change("grant", where=lambda e: e.time_s > 40, token=1)
        ],
        "that station-2 did not list": [change("grant", lots=altered(1, value=dearer))],
        "leaves out station-2's waiting lots": [change("grant", lots=lambda lots: lots[:1])],
        "station-2 shares token 1, which lacks": [change("grant", lots=lambda lots: lots[:1])],
        "again with other lots": [change("grant", where=is_repeated, lots=lambda lots: lots[:1])],
        "lists a lot of another station's": [change("acquire", lots=(lot(RIVAL),))],
    },
    "winner": {
        f"drops lot {RIVAL}": [change("batch", lots=lambda lots: lots[:1])],
        f"alters lot {RIVAL}": [change("batch", lots=altered(1, value=dearer))],
        "adds lot station-1:9": [change("batch", lots=lambda lots: (*lots, lot("station-1:9")))],
        "lists a lot twice": [change("batch", lots=lambda lots: (*lots, lots[0]))],
        "never broadcast": [drop("batch")],
        "before their time is up": [change("clearing", {"sent_s": plus(-1)})],
        "leaves out uav-5, whose bids came in time": [change("clearing", heard=lambda h: h[:-1])],
        "counts uav-3, which did not reply": [drop("bids", sender="uav-3")],
        "lots are not those of the batch": [change("clearing", allocations=lambda all_: all_[:1])],
        "counts 4 bids for lot": [change("clearing", allocations=altered(0, bids=4))],
        "a bid that it did not send": [winner(0, uav="uav-3")],
        "and the bids allow": [change("clearing", allocations=altered(1, winner=None))],
        "amber is charged": [winner(1, score_to_beat=plus(0.01))],
        "alone takes": [winner(0, score_to_beat=plus(-99)), winner(1, score_to_beat=plus(99))],
        "cleared twice": [repeat("clearing")],
        "station-2 is told another clearing": [winner(0, to="station-2", score_to_beat=0.0)],
        "told a clearing before observers": [drop("clearing")],
        "the holder awards before it has cleared": [drop("clearing")],
        "never tells station-2": [drop("clearing", to="station-2")],
        "uav-2 gets an award before the lot is cleared": [drop("clearing", to="station-2")],
        "a round that is not open": [drop("request")],
        "a lot that it did not list": [change("request", {"round": "station-1:9"})],
        "request's value is not its lot's": [change("request", value=dearer)],
        "request's min_power_w is not its lot's": [change("request", min_power_w=1.0)],
        "longer than the longest": [change("acquire", lots=(lot(until_s=999.0),))],
        "a lot that it did not win": [change("award", {"to": "uav-3"}, uav="uav-3")],
        **{
            f"award's {key} is": [change("award", round=RIVAL, **{key: plus(1)})]
            for key in ("rank", "theta", "travel_s", "length_s", "power_w", "score_to_beat")
        },
        "award's payment is": [change("award", payment=plus(0.01))],
        "though uav-2 won": [gives_up(RIVAL, "no_valid_reply")],
        "though uav-1 won": [instead("confirm", Unmet(cause="no_taker", demand_bits=1.0))],
        "uav-1 won and the lease stands": [gives_up(OWN, "lease_lost")],
        "uav-2 won and the lease stands": [gives_up(RIVAL, "lease_lost")],
        "given up before it is cleared": [
            drop("clearing", to="station-2"),
            gives_up(RIVAL, "no_reply"),
        ],
        "uav-2 wins, and is never awarded": [in_round(RIVAL, "award", "confirm", "settle")],
        "without holding the round's award": [drop("award")],
    },
}


@pytest.mark.parametrize(("rule", "text"), [(r, text) for r in BROKEN for text in BROKEN[r]])
def test_a_broken_clause_is_found(rule, text):
    assert text in findings(doctored(shared_batch(), *BROKEN[rule][text]), rule)


def test_the_cause_of_an_unmet_lot_is_checked():
    trace = doctored(batch_run(), change("unmet", cause="no_valid_reply"))
    assert "given as no_valid_reply, and is no_reply" in findings(trace, "winner")


def test_a_uav_is_booked_for_its_awards_length_and_not_for_t():
    again = repeat("accept", {"round": "station-2:9"}, start_s=plus(120))
    assert "accepts while it has" in findings(doctored(shared_batch(), again), "booking")


def test_an_intent_must_name_the_awards_length():
    trace = doctored(batch_run(depot=True), change("intent", length_s=plus(-1)))
    assert "a length that is not the award's" in findings(trace, "physics")


@pytest.mark.parametrize("mechanism", ["batch", "second-score"])
def test_an_intent_may_not_date_its_bid_before_it_was_asked_for(mechanism):
    run = in_batches({"mechanism": mechanism, "duration_s": 30}, depot=True)
    trace = doctored(run, change("intent", bid_s=plus(-2)))
    assert "dates its bid 2.0 s from its reply" in findings(trace, "physics")


def test_a_station_must_give_operators_their_longer_time_to_reply():
    run = in_batches({"mechanism": "second-score", "duration_s": 30})
    trace = doctored(run, change("tally", {"sent_s": plus(-1)}))
    assert "before their time is up" in findings(trace, "winner")


@pytest.mark.parametrize("runner", ["simulate", "live"])
@pytest.mark.parametrize(
    "type_", ["acquire", "queued", "grant", "request", "batch", "bids", "clearing", "award"]
)
def test_a_trace_without_a_type_of_message_still_gets_a_verdict(type_, runner):
    lacking = without(lambda entry: entry.message.type == type_)
    report = check(doctored(batch_run(depot=True), lacking, runner=runner))
    assert report.violations or report.notes
