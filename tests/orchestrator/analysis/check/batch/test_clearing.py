"""Clearings that can be worked out by hand. Each lot is worth 20,000, with a reserve of 6,000."""

from random import Random

import pytest

from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.station.auctioneer import Auctioneer
from skylease_orchestrator.analysis.check.batch.clearing import ClearingReferee
from skylease_protocol.messages.batch import MAX_LOTS, Allocation, Bids, Winner
from skylease_protocol.messages.hiring import Reply
from skylease_protocol.messages.lock import Grant
from skylease_protocol.world import Ownership
from support.rivals import batch_run, lot

A, B = "station-1:1", "station-2:1"
# amber's uav-1 and uav-2 win. Without them, birch's uav-4 would make 100 of A, or 90 of B.
SURPLUSES = {"uav-1": {A: 300}, "uav-2": {B: 95}, "uav-4": {A: 100, B: 90}}
APART = {"mechanism_options": '{"by_operator": false}'}


def bid(surplus, **fields):
    usual = {"theta": 1.0, "travel_s": 0.0, "length_s": 100.0, "price": 14_000.0 - surplus}
    return Reply(**usual | fields)


def bids_of(surpluses):
    return {
        uav: Bids(
            token=1, replies={r: s if isinstance(s, Reply) else bid(s) for r, s in own.items()}
        )
        for uav, own in surpluses.items()
    }


def flaws(won, surpluses=SURPLUSES, **rules):
    """`won` gives the UAV and the charge of each lot that has a winner."""
    bids, allocations = bids_of(surpluses), []
    for round_id in (A, B):
        winner = None
        if round_id in won:
            uav, charge = won[round_id]
            winner = Winner(uav=uav, reply=bids[uav].replies[round_id], score_to_beat=charge)
        count = sum(round_id in own for own in surpluses.values())
        allocations.append(Allocation(round=round_id, bids=count, winner=winner))
    referee = ClearingReferee(batch_run().header.rules.model_copy(update=rules))
    return " | ".join(referee.flaws([lot(A), lot(B)], bids, allocations))


def charged(a, b, **rules):
    return flaws({A: ("uav-1", a), B: ("uav-2", b)}, **rules)


@pytest.mark.parametrize("split", [(100, 0), (10, 90), (55, 45)])
def test_any_split_within_the_bounds_passes(split):
    assert charged(*split) == ""


def test_an_operators_charges_must_add_up_to_what_it_takes():
    assert charged(100, 90) == "amber is charged 190.00, and takes 100.00 from the others"


def test_a_lot_is_charged_at_least_what_it_alone_takes():
    assert charged(9, 91) == f"lot {A} is charged 9.00, and alone takes 10.00 from the others"


def test_a_lot_is_charged_at_most_its_surplus():
    surpluses = SURPLUSES | {"uav-2": {B: 95}, "uav-4": {A: 120, B: 90}, "uav-5": {A: 120}}
    assert "is charged 96.00, which is over its surplus of 95.00" in flaws(
        {B: ("uav-2", 96), A: ("uav-1", 114)}, surpluses
    )


def test_without_by_operator_each_uav_is_priced_alone():
    assert charged(100, 90, **APART) == ""
    assert "uav-2 is charged 0.00, and takes 90.00" in charged(100, 0, **APART)


def test_uavs_of_no_operator_are_priced_alone():
    assert charged(100, 90, operators=None) == ""


def test_an_outside_keys_uavs_are_one_operator():
    surpluses = {"acme.uav-8": {A: 300}, "acme.uav-9": {A: 200}, "uav-1": {A: 50}}
    assert flaws({A: ("acme.uav-8", 50)}, surpluses) == ""


@pytest.mark.parametrize("uav", ["uav-1", "uav-4"])
def test_either_side_of_a_tie_may_win(uav):
    assert flaws({A: (uav, 70)}, {"uav-1": {A: 70}, "uav-4": {A: 70}}) == ""


def test_a_greedy_assignment_is_not_the_best():
    surpluses = {"uav-1": {A: 100, B: 90}, "uav-4": {A: 80}}
    assert "is 100.00, and the bids allow 170.00" in flaws({A: ("uav-1", 80)}, surpluses)


def test_a_uav_wins_at_most_one_lot():
    assert "uav-4 wins more than one lot" in flaws({A: ("uav-4", 0), B: ("uav-4", 0)})


INVALID = {
    "no length": bid(500, length_s=None),
    "too long": bid(500, length_s=101.0),
    "too far": bid(5000, travel_s=10.1),
    "a negative price": bid(14_001),
    "over the reserve": bid(-1),
}


@pytest.mark.parametrize("why", INVALID)
def test_an_invalid_bid_cannot_win(why):
    assert "is not valid" in flaws({A: ("uav-1", 0)}, {"uav-1": {A: INVALID[why]}})


@pytest.mark.parametrize("why", INVALID)
def test_an_invalid_bid_sets_no_price(why):
    assert flaws({A: ("uav-4", 0)}, {"uav-1": {A: INVALID[why]}, "uav-4": {A: 1}}) == ""


@pytest.mark.parametrize(("lots", "uavs"), [(MAX_LOTS, 60), (30, 120)])
def test_a_holders_clearing_of_a_large_batch_passes(lots, uavs):
    random, listed = Random(0), tuple(lot(f"station-1:{n}") for n in range(lots))
    operators = tuple(Ownership(name=name, uavs=uavs // 4) for name in "abc")
    rules = batch_run().header.rules.model_copy(update={"operators": operators})
    bids = bids_of(
        {f"uav-{n + 1}": {x.round: random.randint(-9, 40) for x in listed} for n in range(uavs)}
    )
    holder = Auctioneer(Grant(ticket=1, token=1, expires_s=9, lots=listed), BatchAuction(rules))
    for uav, own in bids.items():
        holder.on_bids(uav, own)
    assert ClearingReferee(rules).flaws(listed, bids, holder.close().allocations) == []
