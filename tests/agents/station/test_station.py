"""The station is overloaded from the start, learns for 10 s, and needs one UAV for 100 s."""

import pytest

from skylease_agents.machine import Stop, Timer
from skylease_agents.mechanisms.base import terms_of
from skylease_models.market.contract import uav_type
from skylease_protocol.messages.hiring import (
    Accept,
    Award,
    Cancel,
    Decline,
    Reply,
    Request,
    Tally,
    Unmet,
)
from skylease_protocol.messages.lock import Acquire, Grant, Release
from skylease_protocol.messages.service import Confirm, Progress, Recall, Receipt, Settle
from skylease_protocol.messages.session import Leave
from support.bench import Bench

ROUND, NEAR, FAR = "station-1:1", "uav-2", "uav-1"
START_S, ARRIVED_S, END_S = 11.0, 13.0, 111.0


@pytest.fixture
def station():
    return Bench("station")


def granted(station, lease_s=12.0):
    station.wait(10)
    return station.hear(Grant(ticket=1, token=1, expires_s=10 + lease_s), "lock")


def awarded(station, lease_s=12.0):
    """Two UAVs have replied, and the time for replies is up."""
    request, terms = granted(station, lease_s).one(Request), terms_of(station.welcome.rules)
    for uav, travel_s in ((FAR, 6.0), (NEAR, 2.0)):
        station.hear(Reply(theta=uav_type(request.demand_bits, travel_s, terms)), uav, ROUND)
    return station.wait(1)


def hire(station):
    award = awarded(station).one(Award)
    station.hear(Accept(start_s=START_S), NEAR, ROUND)
    return award


def report(station, at_s, **fields):
    station.wait(at_s - station.now_s)
    return station.hear(Progress(through_s=at_s, arrived_s=ARRIVED_S, **fields), NEAR, ROUND)


def complete(station):
    for at_s in (40.0, 70.0, 100.0):
        report(station, at_s)
    return report(station, END_S, ended=True).one(Settle)


def test_a_station_learns_before_it_asks_for_the_lock(station):
    assert station.wait(9.9).bodies(Acquire) == []
    assert station.wait(0.2).bodies(Acquire) == [Acquire(ticket=1)]


def test_there_is_no_request_without_the_lock(station):
    assert station.wait(60).bodies(Request) == []


def test_a_grant_that_has_expired_is_given_back(station):
    sent = granted(station, lease_s=0.0)
    assert (sent.bodies(Request), sent.bodies(Release)) == ([], [Release(ticket=1)])


def test_the_smallest_type_wins(station):
    sent = awarded(station)
    assert (sent.one(Tally).heard, sent.one(Award).uav) == ((FAR, NEAR), NEAR)


def test_a_decline_passes_the_award_on(station):
    awarded(station)
    assert station.hear(Decline(reason=""), NEAR, ROUND).receivers(Award) == [FAR]


def test_a_silent_winner_is_cancelled_and_the_next_is_tried(station):
    awarded(station)
    sent = station.wait(4)
    assert (sent.receivers(Cancel), sent.receivers(Award)[-1]) == ([NEAR], FAR)


def test_an_acceptance_that_comes_too_late_is_cancelled(station):
    awarded(station)
    station.wait(4)
    sent = station.hear(Accept(start_s=START_S), NEAR, ROUND)
    assert (sent.receivers(Cancel), sent.bodies(Confirm)) == ([NEAR], [])


def test_an_acceptance_is_confirmed_and_the_lock_released(station):
    awarded(station)
    sent = station.hear(Accept(start_s=START_S), NEAR, ROUND)
    assert (sent.receivers(Confirm), sent.receivers(Release)) == ([NEAR], ["lock"])


def test_with_no_takers_it_records_the_demand_releases_and_asks_again_later(station):
    request, sent = granted(station).one(Request), station.wait(1)
    assert sent.one(Unmet) == Unmet(cause="no_reply", demand_bits=request.demand_bits)
    assert sent.bodies(Release)
    assert (station.wait(14).bodies(Acquire), station.wait(1).one(Acquire).ticket) == ([], 2)


def test_a_round_ends_when_the_lease_does(station):
    awarded(station, lease_s=2.0)
    sent = station.wait(1.1)
    assert (sent.one(Unmet).cause, sent.receivers(Cancel)) == ("lease_lost", [NEAR])


def test_a_round_does_not_survive_a_restart(station):
    awarded(station)
    station.restart()
    assert station.hear(Accept(start_s=START_S), NEAR, ROUND).receivers(Cancel) == [NEAR]


def test_a_contract_served_in_full_is_paid_in_full(station):
    award, settle = hire(station), complete(station)
    assert (settle.status, settle.payment) == ("completed", award.payment)


def test_a_dead_uav_is_paid_pro_rata_and_replaced(station):
    award = hire(station)
    report(station, 37.5)
    sent = station.wait(54)
    settle = sent.one(Settle)
    assert (settle.status, settle.payment) == ("lost", pytest.approx(award.payment / 4))
    assert sent.bodies(Acquire)


def test_nothing_is_delivered_while_a_uav_waits_with_its_radio_off(station):
    hire(station)
    assert report(station, 40.0, waited_s=27.0, ended=True).one(Settle).delivered_bits == 0


def test_a_restart_does_not_forget_a_contract(station):
    award = hire(station)
    station.restart(after_s=5)
    assert complete(station).payment == award.payment


def test_a_restart_repeats_a_settlement_without_paying_again(station):
    hire(station)
    settle = complete(station)
    station.restart()
    assert station.wait(0).one(Settle) == settle


def test_a_receipt_ends_the_repeats(station):
    hire(station)
    payment = complete(station).payment
    station.hear(Receipt(payment=payment, balance=payment), NEAR, ROUND)
    assert station.wait(5).bodies(Settle) == []


def test_another_uav_cannot_report_on_a_contract(station):
    hire(station)
    sent = station.hear(Progress(through_s=START_S, ended=True), FAR, ROUND)
    assert (sent.receivers(Cancel), sent.bodies(Settle)) == ([FAR], [])


def test_a_report_from_the_future_earns_nothing(station):
    hire(station)
    early = Progress(through_s=END_S, arrived_s=ARRIVED_S, ended=True)
    assert station.hear(early, NEAR, ROUND) == []


def test_a_uav_that_reports_for_ever_cannot_keep_its_contract_open(station):
    hire(station)
    for at_s in range(40, 200, 30):
        report(station, float(at_s))
    assert station.sent.bodies(Settle)[0].end_s == END_S


def test_stopping_recalls_the_uav_and_pays_for_its_service(station):
    hire(station)
    assert station.handle(Stop()).receivers(Recall) == [NEAR]
    assert report(station, 14.0, ended=True).one(Settle).status == "recalled"


def test_a_station_paused_while_stopping_still_settles_before_it_leaves(station):
    hire(station)
    station.handle(Stop())
    station.now_s += 60
    sent = station.handle(Timer("leave", 27.0))
    assert (sent.one(Settle).status, sent.one(Leave).unsettled) == ("lost", (ROUND,))
