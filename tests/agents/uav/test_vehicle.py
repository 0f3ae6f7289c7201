"""Contracts last 100 s with a flight of up to 10 s, and the craft transmits at up to 20 W."""

import pytest

from skylease_agents.uav.vehicle import Vehicle
from skylease_agents.wire.trajectory import parked
from support.bench import Bench


def vehicle(battery_j=None, mechanism="contract", **craft):
    changes = {f"fleet.{key}": value for key, value in craft.items()}
    welcome = Bench("uav", changes | {"mechanism": mechanism}).welcome
    setup = welcome.uav.model_copy(update={"battery_j": battery_j or welcome.uav.battery_j})
    return Vehicle(setup, welcome.rules, parked(setup))


@pytest.mark.parametrize(
    ("propulsion_w", "enough_j"),
    [(20, 36 * 100), (150, 150 * 10 + 36 * 90)],
    ids=["hover", "flight"],
)
def test_it_recharges_unless_it_could_fly_and_serve_the_costliest_contract(propulsion_w, enough_j):
    for battery_j, state in (enough_j - 1, "recharging"), (enough_j + 1, "idle"):
        uav = vehicle(battery_j, propulsion_w=propulsion_w)
        uav.rest(0.0)
        assert uav.course.state == state


@pytest.mark.parametrize(("battery_j", "state"), [(3000, "idle"), (300, "recharging")])
def test_in_batches_it_stays_for_a_shorter_contract(battery_j, state):
    uav = vehicle(battery_j, "batch")
    uav.rest(0.0)
    assert uav.course.state == state


def test_a_recharge_ends_full_and_spends_nothing():
    uav = vehicle(battery_j=100.0)
    uav.rest(5.0)
    assert (uav.end_s, uav.is_available) == (35.0, False)
    assert uav.at(99.0)[1:] == pytest.approx((1.5 * 3600, 0.0))


def test_waiting_costs_the_hover_and_not_the_transmit_power():
    uav = vehicle()
    uav.serve(0.0, power_w=0.0)
    uav.serve(10.0, power_w=17.0)
    assert uav.at(11.0).spent_j == 16 * 11 + 17 * 1


def test_a_new_command_ends_the_flight_where_it_has_got_to():
    uav = vehicle()
    uav.fly(0.0, uav.plan((0.0, 0.0, 30.0), 0.0), "flying")
    assert uav.end_s == 2.5
    uav.stop(1.25)
    assert (uav.at(9.0).position_m, uav.at(9.0).spent_j) == ((-20, 0, 15), 20 * 1.25)
