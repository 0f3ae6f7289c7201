from dataclasses import replace

import pytest

from support.tiny_fleets import BITS, TinyFleet, TinyUav, brute_force_bits, drawn

# Two UAVs a minute from a crowd that would keep both busy for two hours.
LONG = TinyFleet(((2.0,) * 120,), (1,), (TinyUav(12, 12),) * 2, recharge=20)


def upper(fleet):
    return fleet.relaxation().bound_bits() / BITS


@pytest.mark.parametrize("spares", [0, 1])
@pytest.mark.parametrize("seed", range(16))
def test_it_is_at_least_the_optimum_by_brute_force(seed, spares):
    fleet = drawn(seed, spares)
    relaxation, optimum_bits = fleet.relaxation(), brute_force_bits(fleet)
    assert optimum_bits <= relaxation.bound_bits() + 1 <= relaxation.airtime_bound_bits() + 2


def test_a_bound_with_smaller_batteries_falls_under_the_optimum():
    fleet = TinyFleet(((1.0,) * 8,), (1,), (TinyUav(6, 6),), chargers=0)
    assert upper(replace(fleet, uavs=(TinyUav(5, 5),))) < brute_force_bits(fleet) / BITS


def test_with_no_charger_each_battery_gives_what_its_trip_and_its_reserve_leave():
    assert upper(replace(LONG, chargers=0, reserve=1)) == pytest.approx(2 * (12 - 2 - 1))


def test_with_no_charger_a_spare_is_one_more_sortie():
    assert upper(replace(LONG, chargers=0, spares=1, reserve=1)) == pytest.approx(3 * 9)


def test_a_farther_cell_pays_for_its_own_trip():
    excess = (0.01,) + (0.0,) * 118 + (0.01,), (2.0,) * 120
    assert upper(replace(LONG, excess=excess, places=(1, 3), chargers=0)) < 2 * (12 - 6) + 0.1


def test_a_cell_that_no_battery_reaches_gets_nothing():
    assert upper(replace(LONG, places=(6,))) == 0


def test_a_hover_over_a_small_excess_drains_the_battery_all_the_same():
    assert upper(replace(LONG, excess=((0.1,) * 120,), chargers=0)) < 0.1 * 30


@pytest.mark.parametrize(
    ("less", "more"),
    [
        ({"uavs": LONG.uavs[:1]}, {}),
        ({"chargers": 0}, {}),
        ({}, {"chargers": 2}),
        ({}, {"spares": 2}),
        ({"recharge": 40}, {}),
        ({"reserve": 3}, {}),
        ({"places": (3,)}, {}),
        ({"uavs": (TinyUav(12, 4),) * 2}, {}),
        ({"uavs": (TinyUav(12, 12), TinyUav(12, 12, rate=0.5)), "chargers": 2}, {"chargers": 2}),
        ({"has_depot": False, "recharge": 40}, {"has_depot": False}),
    ],
)
def test_each_resource_binds(less, more):
    assert upper(replace(LONG, **less)) < 0.97 * upper(replace(LONG, **more))


def test_masts_limit_all_uavs_together():
    relaxation = replace(replace(LONG, has_depot=False).relaxation(), shared_bps=0.1 * BITS / 60)
    assert relaxation.bound_bits() == pytest.approx(0.1 * 119 * BITS)


def test_a_solver_that_runs_out_of_time_gives_no_figure():
    assert LONG.relaxation().bound_bits(time_limit_s=1e-9) is None
