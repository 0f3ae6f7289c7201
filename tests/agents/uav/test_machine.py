"""The UAV starts 40 m west of the origin, flies at 20 m/s, and serves contracts of 100 s."""

import pytest

from skylease_agents.machine import Stop
from skylease_agents.mechanisms.base import terms_of
from skylease_models.market.contract import Menu, uav_type
from skylease_protocol.messages.hiring import Accept, Award, Cancel, Decline, Reply, Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Confirm, Progress, Recall, Receipt, Settle
from skylease_protocol.messages.session import Leave
from support.bench import Bench, Sent

STATION, ROUND, OTHER = "station-1", "station-1:1", "station-1:2"
DEMAND_BITS, TRAVEL_S, POWER_W = 1e10, 2.5, 17.0
SETTLE = Settle(
    status="completed",
    payment=70.0,
    start_s=0.0,
    end_s=100.0,
    capacity_bps=0.0,
    delivered_bits=0.0,
    wanted_bits=0.0,
    paid=70.0,
)


@pytest.fixture
def uav():
    return Bench("uav")


def request(uav, round=ROUND, **fields):
    defaults = {
        "demand_bits": DEMAND_BITS,
        "service_point_m": (0.0, 0.0, 30.0),
        "kappa": 0.1,
        "gamma": Menu.of_paper(DEMAND_BITS, terms_of(uav.welcome.rules)).gamma,
        "min_power_w": 1.0,
        "gain": 1e6,
        "hotspot": 1,
        "part": 0,
        "token": 5,
        "expires_s": uav.now_s + 12,
    }
    return uav.hear(Request(**defaults | fields), STATION, round)


def award(uav, round=ROUND, **fields):
    terms = {"power_w": POWER_W, "token": 5, "expires_s": uav.now_s + 12} | fields
    body = Award(uav="uav-1", rank=1, theta=1.0, travel_s=TRAVEL_S, payment=70.0, **terms)
    return uav.hear(body, STATION, round)


def confirm(uav):
    return uav.hear(Confirm(start_s=0.0, through_s=uav.now_s), STATION, ROUND)


def hired(uav):
    request(uav)
    award(uav)
    confirm(uav)
    return uav


def serve(uav, seconds):
    """Let time pass, with a station that confirms."""
    sent = Sent()
    for _ in range(seconds // 10):
        sent += uav.wait(10) + confirm(uav)
    return sent


def test_a_reply_holds_the_true_type_and_nothing_else(uav):
    theta = uav_type(DEMAND_BITS, TRAVEL_S, terms_of(uav.welcome.rules))
    assert request(uav).one(Reply) == Reply(theta=theta)


def test_a_uav_out_of_reach_stays_silent(uav):
    assert request(uav, service_point_m=(170.0, 0.0, 30.0)) == []


def test_a_repeated_request_gets_one_reply(uav):
    request(uav)
    assert request(uav) == []


def test_a_request_with_an_expired_token_is_ignored(uav):
    uav.wait(5)
    assert request(uav, expires_s=5.0) == []


def test_an_award_with_an_expired_token_is_ignored(uav):
    request(uav)
    uav.wait(13)
    assert award(uav, expires_s=12.0) == []


def test_an_award_is_ignored_once_a_higher_token_has_been_seen(uav):
    request(uav)
    request(uav, OTHER, token=6)
    assert award(uav) == []


def test_an_award_without_a_bid_is_declined(uav):
    assert "no open bid" in award(uav).one(Decline).reason


def test_an_award_over_the_power_limit_is_declined(uav):
    request(uav)
    assert "over its limit" in award(uav, power_w=20.5).one(Decline).reason


def test_a_second_award_is_declined(uav):
    request(uav)
    request(uav, OTHER)
    assert award(uav).bodies(Accept)
    assert "no longer free" in award(uav, OTHER).one(Decline).reason


def test_a_hired_uav_does_not_bid(uav):
    assert request(hired(uav), OTHER, token=6) == []


def test_an_acceptance_is_repeated_until_confirmed(uav):
    request(uav)
    award(uav)
    assert uav.wait(1).bodies(Accept)
    confirm(uav)
    assert uav.wait(10).bodies(Accept) == []


def test_a_uav_transmits_only_once_confirmed(uav):
    request(uav)
    award(uav)
    assert uav.wait(4).one(Telemetry).power_w == 0
    sent = confirm(uav)
    assert sent.one(Telemetry).power_w == POWER_W
    assert sent.one(Progress) == Progress(through_s=4.0, arrived_s=TRAVEL_S, waited_s=1.5)


def test_a_liar_flies_at_its_true_speed():
    liar = Bench("uav", {"fleet.strategy": "underbid"})
    assert hired(liar).wait(2.6).one(Progress).arrived_s == TRAVEL_S


def test_a_contract_costs_the_models_energy_and_a_low_battery_recharges(uav):
    rest = serve(hired(uav), 100).bodies(Telemetry)[-1]
    assert rest.state == "recharging"
    assert rest.spent_j == pytest.approx(20 * TRAVEL_S + (16 + POWER_W) * (100 - TRAVEL_S))


def test_a_uav_stops_by_itself_when_confirmations_cease(uav):
    last = hired(uav).wait(60).bodies(Progress)[-1]
    assert (last.ended, last.through_s) == (True, 30 + 20)


@pytest.mark.parametrize("body", [Cancel(), Recall()])
def test_a_station_can_end_a_contract(uav, body):
    assert hired(uav).hear(body, STATION, ROUND).one(Telemetry).state == "idle"


def test_a_repeated_settlement_is_credited_once_even_across_a_restart(uav):
    serve(hired(uav), 100)
    receipts = uav.hear(SETTLE, STATION, ROUND) + uav.hear(SETTLE, STATION, ROUND)
    uav.restart()
    receipts += uav.hear(SETTLE, STATION, ROUND)
    assert [send.body for send in receipts] == [Receipt(payment=70.0, balance=70.0)] * 3


def test_a_crash_ends_the_contract_at_the_last_report(uav):
    through_s = hired(uav).wait(10).bodies(Progress)[-1].through_s
    last = uav.restart(after_s=20).one(Progress)
    assert (last.ended, last.through_s) == (True, through_s)


def test_a_stopped_uav_leaves_once_it_is_paid(uav):
    assert hired(uav).handle(Stop()).bodies(Leave) == []
    assert uav.hear(SETTLE, STATION, ROUND).one(Leave).unsettled == ()


def test_a_stopped_uav_names_what_it_is_still_owed(uav):
    hired(uav).handle(Stop())
    assert uav.wait(20).bodies(Leave)[0].unsettled == (ROUND,)
