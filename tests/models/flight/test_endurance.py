from types import SimpleNamespace

import numpy as np
import pytest

from skylease_models.flight.endurance import enduring_power_w, lasting_positions

HOUR_S = 3600.0


def positions(uavs=12, chargers=0, spares=0, reserve=0.0, travel_s=0.0, horizon_s=4 * HOUR_S):
    """A battery lasts an hour aloft, and takes an hour to charge."""
    craft = SimpleNamespace(battery_j=100 * HOUR_S, hover_w=100.0, recharge_s=HOUR_S)
    depot = SimpleNamespace(chargers=chargers, spare_batteries=spares)
    return lasting_positions([craft], uavs, [depot], reserve, travel_s, horizon_s)


@pytest.mark.parametrize(
    ("changes", "count"),
    [({}, 3), ({"spares": 4}, 4), ({"reserve": 0.4}, 2), ({"travel_s": 600}, 2), ({"uavs": 13}, 4)],
)
def test_with_no_charger_the_hours_of_service_are_spread_over_the_horizon(changes, count):
    assert positions(**changes) == count


def test_in_the_long_run_a_charger_that_keeps_pace_fills_one_position():
    assert positions(uavs=12, chargers=5, horizon_s=1000 * HOUR_S) in (5, 6)


def test_a_charger_adds_nothing_before_a_battery_can_be_used_again():
    assert positions(chargers=12, horizon_s=2 * HOUR_S) == positions(horizon_s=2 * HOUR_S)


def test_chargers_beyond_the_batteries_add_nothing():
    assert positions(chargers=100) == positions(chargers=12) > positions(chargers=4)


def test_a_fleet_is_never_grounded_altogether():
    assert positions(travel_s=HOUR_S) == 1


@pytest.mark.parametrize(("battery_wh", "hover_w"), [(25, 16), (5, 16), (200, 168)])
def test_no_power_carries_more_over_many_turns_of_serving_and_recharging(battery_wh, hover_w):
    craft = SimpleNamespace(battery_j=battery_wh * HOUR_S, hover_w=hover_w, recharge_s=600.0)
    powers_w = np.geomspace(0.01, 1000, 5000)
    nats = np.log1p(1e6 * powers_w)
    serving_s = craft.battery_j / (hover_w + powers_w)
    best = np.argmax(nats * serving_s / (serving_s + craft.recharge_s + 200))
    assert enduring_power_w(craft, 200, nats[best]) == pytest.approx(powers_w[best], rel=0.01)


def test_a_weak_link_is_worth_any_power():
    craft = SimpleNamespace(battery_j=1e5, hover_w=16.0, recharge_s=600.0)
    assert enduring_power_w(craft, 200, link_nats=0.5) > 1e6
