"""The paper's contract, the general menu and the auction, one round at a time."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skylease.audit.outcome import RoundReplay
from skylease_agents.mechanisms.base import Service, menu_of
from skylease_models.market.contract import energy_j, uav_utility
from skylease_protocol.messages.hiring import Award, Reply
from support.market import MIXED, mechanism_for, request_under, round_of, uav_at

ROTARY = {"fleet.preset": "rotary-wing"}
CONTRACT, AUCTION = mechanism_for("contract"), mechanism_for("second-score")
MIXED_AUCTION = mechanism_for("second-score", MIXED)
_ANY = st.none() | st.floats(0, 120) | st.floats(0, 1e30)


def ranking(mechanism, *flights_s):
    round_ = round_of(mechanism, *flights_s)
    replies = {uav: mechanism.bid(round_.request, truth) for uav, truth in round_.truths.items()}
    return mechanism.rank(round_.request, replies)


def utility(mechanism, request, truth, claimed_s):
    menu, theta = menu_of(request), mechanism.theta(request, claimed_s)
    own = truth.terms(mechanism.terms)
    return uav_utility(menu.payment(theta), truth.travel_s, menu.power_w(theta), own)


def auction_pays(service):
    [(uav, offer), _] = ranking(AUCTION, 20, 50)
    terms = {key: getattr(offer, key) for key in offer.__slots__}
    award = Award(uav=uav, rank=1, theta=1.0, token=1, expires_s=10.0, **terms)
    return AUCTION.pay(request_under(AUCTION), award, service), offer.payment


@pytest.fixture(scope="module", params=["contract", "general-menu", "second-score"])
def mechanism(request):
    return mechanism_for(request.param)


def test_the_nearest_of_like_uavs_wins_and_names_break_ties(mechanism):
    order = [uav for uav, _ in ranking(mechanism, 60, 20, 90, 20)]
    assert order == ["uav-2", "uav-4", "uav-1", "uav-3"]


def test_the_limit_on_a_flight_is_inclusive(mechanism):
    assert len(ranking(mechanism, 108)) == 1
    assert mechanism.bid(request_under(mechanism), uav_at(mechanism, 108.01)) is None


def test_a_uav_whose_battery_would_not_last_is_silent(mechanism):
    assert mechanism.bid(request_under(mechanism), uav_at(mechanism, 5, battery_j=1e4)) is None


@given(theta=st.floats(1e-30, 1e30), t=_ANY, power_w=_ANY, price=_ANY)
def test_any_reply_is_refused_or_offered_possible_terms(mechanism, theta, t, power_w, price):
    reply = Reply(theta=theta, travel_s=t, power_w=power_w, price=price)
    for _, offer in mechanism.rank(request_under(mechanism), {"uav-1": reply}):
        assert 0 <= offer.travel_s <= 108.001
        assert 0.499 <= offer.power_w <= 20.001


def test_the_contract_offers_the_papers_terms():
    [(_, offer)] = ranking(CONTRACT, 54)
    assert offer.power_w == pytest.approx(16 * (1080 / 1026) ** 2)
    assert offer.payment == pytest.approx(2 * 1.2 * 16 * 1080**2 / 1026)


def test_the_contract_refuses_a_type_that_arrives_before_it_leaves():
    request = request_under(CONTRACT)
    assert "less than no time" in CONTRACT.objection(
        request, Reply(theta=CONTRACT.theta(request, -1))
    )


def test_the_contract_refuses_a_power_under_what_the_demand_needs():
    request = request_under(CONTRACT, min_power_w=17.0)
    assert "under the 17 W" in CONTRACT.objection(
        request, CONTRACT.bid(request, uav_at(CONTRACT, 0))
    )


def test_a_uav_does_not_sign_the_contract_at_a_loss():
    assert CONTRACT.bid(request_under(CONTRACT), uav_at(CONTRACT, 54, propulsion_w=40)) is None


def test_the_general_menu_spans_the_fleets_powers():
    offers = ranking(mechanism_for("general-menu", ROTARY), 0, 108)
    assert [offer.power_w for _, offer in offers] == pytest.approx([2, 20])


@pytest.mark.parametrize("fleet", [{}, ROTARY])
def test_a_hired_uav_does_best_with_its_own_entry_in_the_general_menu(fleet):
    menu = mechanism_for("general-menu", fleet)
    request = request_under(menu)
    for true_s in range(0, 109, 12):
        truth = uav_at(menu, true_s)
        assert max(range(109), key=lambda s: utility(menu, request, truth, s)) == true_s


@pytest.mark.parametrize("fleet", [{}, ROTARY, MIXED, {"fleet.propulsion_w": 40}])
def test_the_general_menu_leaves_no_kind_at_a_loss_and_the_worst_off_with_little(fleet):
    menu = mechanism_for("general-menu", fleet)
    request, kinds = request_under(menu), range(len(menu.rules.fleet))
    least = min(utility(menu, request, uav_at(menu, s, k), s) for s in range(109) for k in kinds)
    assert -1e-6 <= least < (3000 if fleet is MIXED else 1)


def test_an_honest_bid_asks_for_its_cost_at_the_efficient_power():
    reply = AUCTION.bid(request_under(AUCTION), uav_at(AUCTION, 30))
    assert reply.power_w == pytest.approx(2.164, abs=1e-3)
    assert reply.price == pytest.approx(1.2 * energy_j(30, reply.power_w, AUCTION.terms))


def test_a_bid_rises_to_the_required_power_and_falls_to_what_the_battery_holds():
    high = AUCTION.bid(request_under(AUCTION, min_power_w=7.0), uav_at(AUCTION, 0))
    low = AUCTION.bid(request_under(AUCTION), uav_at(AUCTION, 0, battery_j=17.0 * 1080))
    assert (high.power_w, low.power_w) == pytest.approx((7, 1))


@pytest.mark.parametrize(
    ("changes", "power_w"), [({}, 2.164), (ROTARY, 20), ({"contract.revenue_per_bit": 0}, 16)]
)
def test_the_auction_sizes_parts_for_the_power_that_uavs_offer(changes, power_w):
    assert mechanism_for("second-score", changes).sizing_power_w() == pytest.approx(power_w, 1e-3)


def test_a_lone_bidder_leaves_the_station_its_reserve():
    auction = mechanism_for("second-score", {"contract.reserve": 900})
    [(_, offer)] = ranking(auction, 30)
    assert offer.score_to_beat == 900
    assert RoundReplay(auction, round_of(auction, 30)).outcome.station_utility == pytest.approx(
        900, 1e-3
    )


def test_nobody_bids_under_a_reserve_that_cannot_be_met():
    auction = mechanism_for("second-score", {"contract.reserve": 1e5})
    assert auction.bid(request_under(auction), uav_at(auction, 0)) is None


def test_the_winner_is_paid_as_offered_if_it_arrives_as_claimed_and_less_if_later():
    paid, offered = auction_pays(Service(20, 1.0, 0))
    assert paid == pytest.approx(offered)
    assert auction_pays(Service(40, 1.0, 0))[0] < offered - 100


def test_service_cut_short_is_paid_pro_rata():
    paid, offered = auction_pays(Service(20, 0.25, 0))
    assert paid == pytest.approx(offered / 4)


@pytest.mark.parametrize("service", [Service(None, 0.0, 0), Service(109, 1.0, 0)])
def test_a_winner_that_does_not_arrive_in_time_pays_the_penalty(service):
    assert auction_pays(service)[0] == -5000


def test_a_winner_recalled_in_flight_pays_no_penalty():
    assert auction_pays(Service(None, 0.0, 0, recalled=True))[0] == 0


_BIDS = st.builds(
    Reply,
    theta=st.just(1.0),
    travel_s=st.floats(0, 108),
    power_w=st.floats(0.5, 20),
    price=st.floats(1e4, 3e4),
)


@given(st.floats(0, 130), st.integers(0, 2), _BIDS, st.lists(_BIDS, max_size=3))
def test_in_the_auction_the_truth_is_best_whatever_bids_the_rivals_honour(
    true_s, kind, lie, rivals
):
    truth = uav_at(MIXED_AUCTION, true_s, kind)
    round_ = round_of(MIXED_AUCTION, truth, *[50] * len(rivals))
    replies = [MIXED_AUCTION.bid(round_.request, truth), *rivals]
    contest = RoundReplay(MIXED_AUCTION, round_, dict(zip(round_.truths, replies, strict=True)))
    honest = contest.outcome.utility_of("uav-1")
    assert honest >= max(0, contest.utility_if("uav-1", lie) or 0) - 1e-6


def test_the_guarantee_ends_where_a_rival_bids_what_it_will_decline():
    """The bluff sets the honest winner's pay. A bid just under it wins too, on better terms."""
    round_ = round_of(AUCTION, 10, uav_at(AUCTION, 20, battery_j=0.0), 90)

    def bid(travel_s):
        return AUCTION.bid(round_.request, uav_at(AUCTION, travel_s))

    contest = RoundReplay(AUCTION, round_, {"uav-1": bid(10), "uav-2": bid(20), "uav-3": bid(90)})
    assert contest.utility_if("uav-1", bid(30)) > contest.outcome.utility_of("uav-1") + 100 > 100
