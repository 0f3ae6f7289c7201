"""The craft flies at 10 m/s on 100 W. A wall 40 m high stands from x = 30 m to x = 40 m."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skylease_models.flight.battery import Battery
from skylease_models.flight.model import FlightModel, fleet_reach_m


def craft(**changes):
    keys = {"speed_mps": 10, "propulsion_w": 100, "hover_w": 50, "battery_j": 1e4, "recharge_s": 20}
    return SimpleNamespace(**keys | changes)


WALL = SimpleNamespace(origin_m=(30, -5), pixel_m=10, columns=1, altitudes_m=[40])
OPEN, WALLED = FlightModel(craft()), FlightModel(craft(), WALL)
OVER = WALLED.plan((0, 0, 0), (70, 0, 0), at_s=100)
POINTS = st.tuples(st.floats(-50, 120), st.floats(-9, 9), st.floats(0, 60))


def test_a_flight_in_the_open_is_one_straight_leg():
    flight = OPEN.plan((0, 0, 0), (30, 0, 40), at_s=7)
    assert [(leg.end_m, leg.start_s, leg.end_s) for leg in flight.legs] == [((30, 0, 40), 7, 12)]
    assert (flight.duration_s, flight.energy_j) == (5, 500)


def test_a_flight_over_a_building_counts_every_leg():
    assert [leg.end_s for leg in OVER.legs] == pytest.approx([105, 106, 111])
    assert (OVER.duration_s, OVER.energy_j) == pytest.approx((11, 1100))


@pytest.mark.parametrize(
    ("time_s", "legs", "end_m"),
    [(2.5, 1, (15, 0, 20)), (5.5, 2, (35, 0, 40)), (99, 3, (70, 0, 0))],
)
def test_a_flight_that_is_cut_short_stops_on_its_route(time_s, legs, end_m):
    cut = OVER.cut_after(time_s)
    assert (len(cut.legs), cut.duration_s) == (legs, pytest.approx(min(time_s, 11)))
    assert cut.legs[-1].end_m == pytest.approx(end_m)


@given(POINTS, POINTS)
def test_no_flight_passes_the_bounds_and_a_straight_one_meets_them(start_m, end_m):
    least = WALLED.least_time_s(start_m, end_m), WALLED.least_energy_j(start_m, end_m)
    straight, over = (model.plan(start_m, end_m, 0) for model in (OPEN, WALLED))
    assert (straight.duration_s, straight.energy_j) == pytest.approx(least)
    assert over.duration_s >= least[0] - 1e-9
    assert over.energy_j >= least[1] - 1e-9


def test_a_fleet_reaches_as_far_as_its_fastest_craft():
    assert fleet_reach_m([craft(), craft(speed_mps=25)], 4) == 100


@pytest.mark.parametrize(("transmit_w", "most_j"), [(10, 100 * 10 + 60 * 90), (70, 120 * 100)])
def test_the_costliest_contract_has_the_longest_flight_only_if_flying_draws_more(
    transmit_w, most_j
):
    assert OPEN.most_energy_j(100, 10, transmit_w) == most_j


def test_a_recharge_takes_the_same_time_from_any_level():
    battery = OPEN.battery
    assert [battery.time_to_fill_s(j, battery.charging_w(j)) for j in (0, 9e3)] == [20, 20]


def test_a_battery_that_can_never_hold_enough_is_not_recharged_for_ever():
    battery = Battery(100, 20)
    assert [battery.needs_recharge(level_j, 500) for level_j in (98, 100)] == [True, False]
