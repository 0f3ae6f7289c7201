"""A lot worth 200 a second for up to T = 100 s, so with a reserve of 6,000."""

from dataclasses import replace

import pytest

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Claim, Service
from skylease_agents.station.auctioneer import winners
from skylease_agents.station.payment import SortieCosts, payment_for
from skylease_agents.wire.lots import request_for
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Award, Reply
from skylease_protocol.messages.lock import Grant
from support.rivals import BATCH, DEPOT_BATCH, lot


def auction(scenario=BATCH, **options):
    mechanism = MECHANISMS["batch"](World(load_scenario(scenario)).rules)
    mechanism.options = {**mechanism.options, **options}
    return mechanism


MECHANISM = auction()
REQUEST = request_for(lot(), Grant(ticket=1, token=1, expires_s=9.0), MECHANISM.terms)
AWARD = Award(
    uav="uav-1",
    rank=1,
    theta=1.0,
    travel_s=5.0,
    power_w=2.0,
    payment=9000.0,
    token=1,
    expires_s=9.0,
    length_s=100.0,
)


def reply(price=2000.0, travel_s=5.0, length_s=100.0):
    return Reply(theta=1e9, travel_s=travel_s, length_s=length_s, price=price)


def test_an_honest_bid_asks_for_the_cost_of_its_own_length():
    craft = MECHANISM.rules.fleet[0]
    claim = replace(Claim.of(craft, 5.0, craft.battery_j), length_s=80.0, other_cost=7.0)
    bid = MECHANISM.bid(REQUEST, claim)
    assert (bid.length_s, bid.price) == (80, pytest.approx(1.2 * (20 * 5 + 18 * 75) + 7))


def test_no_bid_moves_the_reserve():
    assert MECHANISM.score(REQUEST, reply()) == 200 * 95 - 6000 - 2000
    assert MECHANISM.score(REQUEST, reply(length_s=50.0)) == 200 * 45 - 6000 - 2000


@pytest.mark.parametrize(
    ("bid", "why"),
    [
        (reply(price=13000.0), "over what the station would pay"),
        (reply(price=-1.0), "negative"),
        (reply(length_s=101.0), "over the lot's 100 s"),
        (reply(travel_s=11.0), "over the limit of 10 s"),
        (Reply(theta=1e9), "does not bid"),
    ],
)
def test_a_bid_that_is_not_valid_wins_nothing(bid, why):
    assert why in MECHANISM.objection(REQUEST, bid)
    assert winners(MECHANISM, {"station-1:1": REQUEST}, {"uav-1": {"station-1:1": bid}}) == {}


@pytest.mark.parametrize(
    ("names", "options", "runner_up_price"),
    [
        (("uav-1", "uav-2", "uav-4"), {}, 5000),
        (("uav-1", "uav-2", "uav-4"), {"by_operator": False}, 3000),
        (("acme.uav-1", "acme.uav-9", "uav-2"), {}, 5000),
        (("uav-6", "uav-7", "uav-1"), {}, 3000),
    ],
)
def test_a_winner_is_paid_the_best_price_of_another_operator(names, options, runner_up_price):
    mechanism, prices = auction(**options), (2000.0, 3000.0, 5000.0)
    bids = {uav: {"station-1:1": reply(price)} for uav, price in zip(names, prices, strict=True)}
    [winner] = winners(mechanism, {"station-1:1": REQUEST}, bids).values()
    offer = mechanism.offer(REQUEST, winner.reply, winner.score_to_beat)
    assert (winner.uav, offer.payment) == (names[0], runner_up_price)


@pytest.mark.parametrize(
    ("service", "payment"),
    [
        (Service(5.0, 1.0, 0.0), 9000),
        (Service(2.0, 1.0, 0.0), 9000),
        (Service(8.0, 1.0, 0.0), 9000 - 200 * 3),
        (Service(5.0, 0.8, 0.0), 9000 - 200 * 19),
        (Service(None, 0.0, 0.0), 9000 - 200 * 95),
        (Service(11.0, 1.0, 0.0), 9000 - 200 * 95),
    ],
    ids=["as bid", "early", "late", "leaves early", "never comes", "after κT"],
)
def test_a_shortfall_is_deducted_at_the_announced_value(service, payment):
    assert payment_for(MECHANISM, REQUEST, AWARD, service, 100.0) == pytest.approx(payment)


def test_a_recall_deducts_only_the_cost_that_it_saves():
    service = Service(5.0, 35 / 95, 0.0, recalled=True)
    payment = payment_for(MECHANISM, REQUEST, AWARD, service, 40.0)
    assert payment == pytest.approx(9000 - 1.2 * 18 * 60)


@pytest.mark.parametrize(("detour", "payment"), [(50.0, 9050), (1e9, 200 * 95)])
def test_a_detour_is_paid_up_to_the_value_of_the_bid(detour, payment):
    service, costs = Service(5.0, 1.0, 0.0), SortieCosts(2000.0 + detour, 2000.0)
    assert payment_for(auction(DEPOT_BATCH), REQUEST, AWARD, service, 100.0, costs) == payment
