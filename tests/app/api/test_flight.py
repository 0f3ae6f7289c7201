import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import skylease

HOP = [(0, 0, 0), (0, 0, 30), (450, 0, 30), (450, 0, 0)]


@pytest.fixture(scope="module")
def tool():
    return runpy.run_path(str(Path(__file__).parents[3] / "tools/fit_multirotor.py"))


def test_a_flight_is_a_launch_a_climb_a_cruise_and_a_landing():
    flight = skylease.flight(HOP, preset="multirotor")
    assert [leg.phase for leg in flight.legs] == ["launch", "takeoff", "cruise", "landing"]
    assert flight.duration_s == pytest.approx(45 + 10 + 30 + 10)
    assert flight.energy_j == pytest.approx(900 * 20 + 850 * 30 + 8 * 9.81 * 30 / 0.7)


def test_each_take_off_has_a_launch_and_a_start_in_the_air_has_none():
    legs = skylease.flight([*HOP[1:], (450, 0, 30), (450, 0, 0), (450, 0, 9)]).legs
    assert [leg.phase for leg in legs].count("launch") == 2
    assert legs[0].phase == "cruise"


def test_a_headwind_costs_time():
    assert skylease.flight(HOP, wind_mps=(-5, 0)).duration_s == pytest.approx(65 + 450 / 10)


def test_it_takes_any_craft_key_and_numpy_values():
    flight = skylease.flight(np.array(HOP), speed_mps=np.int64(10), climb_mps=1, launch_s=0)
    assert flight.duration_s == pytest.approx(30 + 45 + 10)


def test_points_may_come_from_an_iterator():
    assert skylease.flight(iter(HOP)) == skylease.flight(HOP)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"points": HOP[:1]}, "points: a flight needs at least two"),
        ({"points": [(0, 0), (1, 1)]}, "points.0.2: missing; give each point as (east, north, alt"),
        ({"points": [(0, 0, 0), (0, 0, -1)]}, "points.1.2: should be greater than or equal to 0"),
        ({"points": [(0, 0, 0), (0, 0, np.nan)]}, "points.1.2: should be a finite number"),
        ({"points": [(0, 0, 0), (9, 0, 0)]}, "points.1: the way there runs along the ground"),
        ({"preset": "matrice"}, "'multirotor' or 'small-multirotor', not 'matrice'"),
        ({"speed_mps": 0}, "speed_mps: should be greater than"),
        ({"payload_g": 250}, "payload_g: unknown key; a craft takes preset"),
        ({"wind_mps": 5}, "give the air's velocity as (east, north)"),
        ({"wind_mps": (13, 0)}, "the craft's limit is 12 m/s"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(skylease.InputError, match=re.escape(words)):
        skylease.flight(**{"points": HOP} | arguments)


def test_the_small_multirotor_errs_by_at_most_8_percent_on_flights_left_out(real_data, tool):
    _, held_out = tool["halves"](real_data / "flights/matrice-100.csv")
    assert len(held_out) == 20
    assert np.abs(tool["errors"](held_out))[:, 0].mean() <= 0.08


def test_the_small_multirotor_is_what_the_other_half_gives(real_data, tool):
    fitted = tool["fit"](tool["halves"](real_data / "flights/matrice-100.csv")[0])
    assert fitted == pytest.approx({key: tool["PRESET"][key] for key in fitted}, rel=0.01)


def test_a_flight_that_outlasts_the_battery_leaves_a_negative_share():
    flight = skylease.flight(HOP, battery_wh=skylease.flight(HOP).energy_j / 3600 / 1.5)
    assert flight.battery_left == pytest.approx(-0.5)
    assert "battery_left=-0.50" in repr(flight)
