"""The station carries 100 Mb/s by itself, and so does each UAV. Rates here are in Mb/s."""

import pytest

from skylease import Orders
from skylease_agents.policies.prospect import Prospect
from skylease_agents.policies.rationing import Rationing
from skylease_agents.policies.recall_timer import RecallTimer
from skylease_protocol.messages.neighbours import ResourceStatus
from support.situations import CAPACITY_BPS, UAV_BPS, hire, rules, situation

MBPS = 1e6


def neighbour(hired=(), wanted=(), unmet=False, uavs_heard=0):
    return ResourceStatus(
        position_m=(0.0, 0.0),
        hired_bps=tuple(each * MBPS for each in hired),
        wanted_bps=tuple(each * MBPS for each in wanted),
        unmet=unmet,
        uavs_heard=uavs_heard,
    )


def review(excess, hires=(), *neighbours, forecast=None, horizon_s=3600, **fields):
    """The orders, and the rounds recalled, once a steady excess has outlasted any wait."""
    present, coming = (
        Prospect(CAPACITY_BPS + each * MBPS, 0.0, None) for each in (excess, forecast or excess)
    )
    short_bps = coming.load_bps - CAPACITY_BPS - sum(each.capacity_bps for each in hires)
    asked = Orders(hire_bps=max(0.0, short_bps))
    rationing = Rationing(horizon_s, timer := RecallTimer())
    for now_s in range(0, 400, 20):
        timer.begin(now := situation(*hires, now_s=now_s, neighbours=neighbours, **fields))
        orders, recalled = rationing.apply(now, asked, hires, present, coming)
        if recalled:
            break
    return orders, [each.round for each in recalled]


def flying(uavs):
    """Two of these batteries fill one position for an hour."""
    return {"rules": rules(depot=True), "uavs_heard": uavs}


def test_it_states_what_each_uav_relieves_given_the_better_ones():
    orders, _ = review(280, (hire(1, capacity_bps=40e6), hire(2)))
    assert orders.hired_bps == pytest.approx([100e6, 40e6])
    assert orders.wanted_bps == pytest.approx([100e6, 40e6])


def test_growth_that_is_only_forecast_is_not_stated_as_certain():
    orders, _ = review(50, forecast=300)
    assert sum(orders.wanted_bps) < 150e6


def test_the_weakest_uav_goes_to_a_far_needier_neighbour_that_finds_none():
    hires = hire(1), hire(2, capacity_bps=90e6)
    assert review(110, hires, neighbour(wanted=[100], unmet=True))[1] == ["station-1:2"]


@pytest.mark.parametrize(
    "others",
    [
        [],
        [neighbour(wanted=[100])],
        [neighbour(wanted=[22], unmet=True)],
        [neighbour(wanted=[100], unmet=True), neighbour(hired=[2])],
    ],
    ids=["alone", "may-yet-find-one", "barely-needier", "another-should-yield"],
)
def test_otherwise_it_keeps_its_uav(others):
    assert review(20, (hire(),), *others)[1] == []


def test_with_no_timer_it_recalls_nobody():
    now = situation(hire(on_pad=True), neighbours=(neighbour(wanted=[100], unmet=True),))
    load = Prospect(CAPACITY_BPS + MBPS, 0.0, None)
    assert Rationing(3600, None).apply(now, Orders(), now.hires, load, load)[1] == []


@pytest.mark.parametrize(("is_unmet", "recalled"), [(True, ["station-1:2"]), (False, [])])
def test_a_uav_that_has_lost_its_crowd_is_placed_anew_if_there_is_no_other(is_unmet, recalled):
    hires = hire(1), hire(2, capacity_bps=UAV_BPS / 20)
    assert review(200, hires, is_unmet=is_unmet)[1] == recalled


def test_batteries_that_would_not_last_are_kept_for_the_best_positions():
    small, large = (
        review(own, (), neighbour(wanted=[other] * 8), **flying(4))[0]
        for own, other in ((20, 100), (100, 20))
    )
    assert (small.most_uavs, small.hire_bps) == (0, 0)
    assert (large.most_uavs, large.hire_bps) == (None, 100e6)


@pytest.mark.parametrize("fields", [{}, flying(40), flying(4) | {"horizon_s": 60}])
def test_nothing_is_held_back_without_depots_or_if_the_batteries_last(fields):
    orders, _ = review(20, (), neighbour(wanted=[100] * 3), **fields)
    assert (orders.most_uavs, orders.hire_bps) == (None, 20e6)


def test_a_station_learns_the_size_of_the_fleet_from_its_neighbours():
    orders, _ = review(20, (), neighbour(wanted=[100] * 8, uavs_heard=4), **flying(0))
    assert orders.most_uavs == 0


def test_a_uav_that_relieves_little_saves_the_rest_of_its_battery():
    busy = neighbour(hired=[100] * 3)
    assert review(5, (hire(),), busy, **flying(4))[1] == ["station-1:1"]
    assert review(95, (hire(),), busy, **flying(4))[1] == []
