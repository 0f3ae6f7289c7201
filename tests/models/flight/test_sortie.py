from math import dist, hypot
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skylease_models.flight.airspace import Router
from skylease_models.flight.charging import ChargerBookings, Turnaround
from skylease_models.flight.deconfliction import Deconfliction
from skylease_models.flight.power import PowerCurve
from skylease_models.flight.separation import Reservations, closest_m
from skylease_models.flight.sortie import (
    IN_THE_AIR,
    NoFlightError,
    Phase,
    SortieLeg,
    SortieModel,
    aloft_s,
    energy_j,
    position_m,
)
from skylease_models.flight.wind import WindProfile
from skylease_protocol.messages.flight import FlightPhase

CRAFT = SimpleNamespace(speed_mps=15.0, propulsion_w=850.0, hover_w=900.0)
AIRFRAME = SimpleNamespace(
    mass_kg=8.0, climb_mps=3.0, descent_mps=2.0, launch_s=45.0, launch_w=10.0, max_wind_mps=12.0
)
PAD, POINT = (0.0, 0.0, 0.0), (1500.0, 0.0, 60.0)
CURVE = PowerCurve(900.0, 850.0, 15.0, 8.0)


def model(*rows, height_m=None, obstacles=(), skyline=None):
    router = Router(120.0, (-5e3, -5e3, 5e3, 5e3), obstacles, skyline)
    return SortieModel(CRAFT, AIRFRAME, router, WindProfile(rows, height_m))


def eastward(*rows):
    return model(*rows).through((0.0, 0.0, 60.0), [POINT], 0.0)


def test_a_sortie_in_still_air_is_what_its_parts_add_up_to():
    sortie = model().sortie(PAD, PAD, POINT, 0.0, 600.0)
    assert [(leg.phase, leg.end_s) for leg in sortie.legs] == [
        ("launch", 45),
        ("takeoff", 65),
        ("cruise", 165),
        ("hover", 600),
        ("return", 700),
        ("landing", 730),
    ]
    lift_j = 8 * 9.81 * 60 / 0.7
    assert energy_j(sortie.legs) == pytest.approx(450 + 900 * (20 + 435 + 30) + 850 * 200 + lift_j)
    assert aloft_s(sortie.legs) == 685


def test_the_model_and_the_wire_name_the_same_phases():
    assert Phase == FlightPhase


def test_the_curve_passes_through_the_hover_and_the_cruise():
    assert (CURVE.power_w(0), CURVE.power_w(15)) == pytest.approx((900, 850))


def test_a_hover_in_wind_is_less_than_a_tenth_cheaper():
    assert 0.9 * 900 < min(CURVE.power_w(speed) for speed in range(16)) < 850


@pytest.mark.parametrize("cruise", [(850, 15), (1400, 22), (700, 4), (600, 12)])
def test_no_airspeed_takes_less_than_the_least_power(cruise):
    curve = PowerCurve(900, *cruise, 8)
    least_w = min(curve.power_w(cruise[1] * step / 50) for step in range(51))
    assert 0.9 * least_w < curve.least_w <= least_w + 0.01


def test_a_descent_earns_no_credit():
    assert CURVE.power_w(8, climb_mps=-3) == 900


@pytest.mark.parametrize(
    ("wind_mps", "ground_mps", "airspeed_mps"),
    [((-5, 0), 10, 15), ((0, 9), 12, 15), ((5, 0), 15, 10)],
)
def test_the_wind_triangle_sets_time_and_power(wind_mps, ground_mps, airspeed_mps):
    [leg] = eastward((0, *wind_mps))
    assert leg.end_s == pytest.approx(1500 / ground_mps)
    assert leg.draw_w == pytest.approx(CURVE.power_w(airspeed_mps))


def test_a_leg_is_split_where_the_wind_changes():
    first, second = eastward((0, 0, 0), (40, -5, 0))
    assert (first.end_s, *first.end_m) == pytest.approx((40, 600, 0, 60))
    assert (second.start_m, second.end_s) == (first.end_m, pytest.approx(130))


def test_a_sortie_that_would_still_be_aloft_when_the_wind_rises_is_refused():
    windy = model((0, 0, 0), (720, 13, 0))
    assert windy.sortie(PAD, PAD, POINT, 0.0, 580.0).legs[-1].end_s == 710
    with pytest.raises(NoFlightError, match=r"13\.0 m/s at 720 s") as caught:
        windy.sortie(PAD, PAD, POINT, 0.0, 600.0)
    assert caught.value.cause == "wind"


def test_the_limit_is_on_the_wind_at_the_crafts_height():
    sheared = model((0, 9.0, 0), height_m=10)  # 11.6 m/s at 60 m, and 12.5 m/s at 100 m.
    assert sheared.sortie(PAD, PAD, POINT, 0.0, 600.0)
    with pytest.raises(NoFlightError, match=r"at 100 m is 12\.5"):
        sheared.sortie(PAD, PAD, (1500.0, 0.0, 100.0), 0.0, 600.0)


@pytest.mark.parametrize(("closed_s", "detour"), [((0, 30), False), ((150, 400), True)])
def test_a_zone_counts_only_while_it_is_closed(closed_s, detour):
    ring = ((1300, -200), (1400, -200), (1400, 200), (1300, 200), (1300, -200))
    zone = SimpleNamespace(rings_m=(ring,), floor_m=0.0, top_m=None, closed_s=(closed_s,))
    assert (model(obstacles=[zone]).outbound(PAD, PAD, POINT, 0.0)[-1].end_s > 166) == detour


def test_the_closest_approach_may_lie_between_the_ends():
    east = SortieLeg("cruise", 0, 20, (-100, 0, 50), (100, 0, 50), 1)
    north = SortieLeg("cruise", 0, 20, (0, -100, 54), (0, 100, 54), 1)
    assert closest_m(east, north) == pytest.approx(4)
    assert closest_m(east, north._replace(start_s=4, end_s=24)) == pytest.approx(hypot(20, 20, 4))


def cleared(asked, separation_m=10.0):
    """Each is a time and a service point, for a UAV with a pad of its own."""
    reservations, sorties = Reservations(separation_m), []
    for index, (at_s, point_m) in enumerate(asked):
        pad_m, uav = (0.0, 12.0 * index, 0.0), f"uav-{index}"
        travel_s = model().sortie(pad_m, pad_m, point_m, at_s, 200.0).arrives_s - at_s
        planner = Deconfliction(model(), reservations, uav, pad_m)
        sorties.append(sortie := planner.sortie(pad_m, point_m, at_s, travel_s, 200.0))
        reservations.hold(uav, sortie.legs)
        assert aloft_s(sortie.service) == pytest.approx(200 - travel_s, abs=2)
    return sorties


def test_a_second_uav_for_the_same_point_hovers_beside_the_first():
    first, second = cleared([(0.0, (300.0, 0.0, 30.0))] * 2)
    assert first.service[0].start_m == (300, 0, 30)
    assert 10 < dist(first.service[0].start_m, second.service[0].start_m) < 12


def test_a_hover_that_is_moved_aside_is_raised_above_the_roofs():
    roofs = SimpleNamespace(origin_m=(1400, -100), pixel_m=200, columns=1, altitudes_m=[80])
    reservations = Reservations(10.0)
    reservations.hold("other", [SortieLeg("hover", 0, 1e4, POINT, POINT, 1)])
    planner = Deconfliction(model(skyline=roofs), reservations, "uav", PAD)
    assert planner.sortie(PAD, POINT, 0.0, 165.0, 600.0).service[0].start_m[2] == 80


def test_a_wait_is_preferred_to_a_level_that_must_go_a_long_way_round():
    ring = ((700, -4000), (800, -4000), (800, 4000), (700, 4000), (700, -4000))
    railway = SimpleNamespace(rings_m=(ring,), floor_m=0.0, top_m=115.0, closed_s=None)
    flying, reservations = model(obstacles=[railway]), Reservations(10.0)
    plain = flying.sortie(PAD, PAD, POINT, 0.0, 600.0)
    over_m = position_m(plain.legs, 130)
    reservations.hold("other", [SortieLeg("hover", 0, 160, over_m, over_m, 1)])
    sortie = Deconfliction(flying, reservations, "uav", PAD).sortie(PAD, POINT, 0.0, 200.0, 600.0)
    assert sortie.arrives_s == pytest.approx(plain.arrives_s + 32)


def test_a_uav_under_another_moves_aside_to_climb_for_its_way_home():
    ring = ((700, -4000), (800, -4000), (800, 4000), (700, 4000), (700, -4000))
    wall = SimpleNamespace(rings_m=(ring,), floor_m=0.0, top_m=100.0, closed_s=None)
    reservations, above_m = Reservations(10.0), (1500.0, 0.0, 75.0)
    reservations.hold("other", [SortieLeg("hover", 0, 1e4, above_m, above_m, 1)])
    legs = Deconfliction(model(obstacles=[wall]), reservations, "uav", PAD).homeward(POINT, 0.0)
    assert dist(legs[0].end_m, POINT) == pytest.approx(11)
    assert legs[-1].end_m == PAD


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=2, max_size=6))
def test_cleared_sorties_keep_apart_at_every_sampled_moment(draws):
    sorties = cleared([(60.0 * t, (300.0 + 5 * x, 0.0, 30.0 + 8 * z)) for t, x, z in draws])
    for time_s in range(600):
        aloft_m = [
            position_m(each.legs, time_s)
            for each in sorties
            if any(x.phase in IN_THE_AIR and x.start_s <= time_s <= x.end_s for x in each.legs)
        ]
        assert all(dist(a, b) >= 10 for i, a in enumerate(aloft_m) for b in aloft_m[:i])


def test_with_no_room_left_the_cause_is_traffic():
    reservations = Reservations(5000.0)
    reservations.hold("other", [SortieLeg("hover", 0, 1e4, POINT, POINT, 1)])
    with pytest.raises(NoFlightError) as caught:
        Deconfliction(model(), reservations, "uav", PAD).sortie(PAD, POINT, 0.0, 165.0, 600.0)
    assert caught.value.cause == "traffic"


def turnarounds(bookings, count):
    for _ in range(count):
        yield (turn := bookings.soonest(100.0, fill_s=1000.0, swap_s=60.0))
        bookings = turn and bookings.after(turn, 1000.0)


def test_uavs_queue_for_the_chargers():
    starts_s = [turn.start_s for turn in turnarounds(ChargerBookings((0, 0), ()), 5)]
    assert starts_s == [100, 100, 1100, 1100, 2100]


def test_a_battery_that_is_swapped_out_needs_a_charger_before_it_is_used_again():
    assert list(turnarounds(ChargerBookings((0,), (0,)), 3)) == [
        Turnaround("swap", 100, 160),
        Turnaround("swap", 1160, 1220),
        Turnaround("swap", 2220, 2280),
    ]


def test_with_no_charger_the_spares_run_out():
    assert list(turnarounds(ChargerBookings((), (0,)), 2)) == [Turnaround("swap", 100, 160), None]
