import re

import pytest

from skylease_orchestrator.errors import InputError
from support.park import YARD, park

FAR = YARD | {"name": "Far", "position_m": [5000, 0]}
WIND = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
50.0,10.0,200.0,0,GMT,GMT

time,wind_speed_10m (km/h),wind_direction_10m (°)
2024-06-01T12:00,18.0,270
2024-06-01T13:00,36.0,180
2024-06-01T14:00,36.0,180
"""


def test_the_rules_carry_the_scenarios_keys():
    changes = {"fleet.reserve": 0.2, "costs.per_flight_hour": 20, "weather.wind_mps": [6, 0]}
    rules = park(changes).rules
    assert (rules.flight.reserve, rules.flight.cost_per_hour) == (0.2, 20)
    assert (rules.flight.wind.rows, rules.flight.wind.height_m) == (((0, 6, 0),), None)
    assert (rules.flight.depots[0].chargers, rules.fleet[0].airframe.launch_s) == (2, 45)


def test_with_no_depot_nothing_of_flight_is_set():
    world = park({"depots": []})
    setup = world.uav_setup(0)
    assert {world.rules.flight, setup.craft.airframe, setup.depot, world.header("r").zones} == {
        None
    }


def test_a_uav_starts_on_its_pad_whatever_the_fleet_says():
    other = {"name": "Field", "lonlat": [10, 50.005], "chargers": 1}
    world = park({"depots": [YARD, other], "fleet.positions_m": [[9, 9]], "fleet.reposition": True})
    first, second = world.uav_setup(0), world.uav_setup(1)
    assert (first.depot, first.position_m, first.reposition) == (0, (0, -700, 0), False)
    assert (second.depot, second.position_m) == (1, pytest.approx((0, 556.1, 0), abs=0.1))


def test_a_uav_that_joins_later_gets_the_pad_it_would_have_had():
    late, early = (park({"fleet.uavs": uavs}).uav_setup(19) for uavs in (2, 20))
    assert late.position_m == early.position_m


def test_a_starting_place_may_be_in_degrees():
    setup = park({"depots": [], "fleet.lonlats": [[10, 50.001]]}).uav_setup(0)
    assert setup.position_m == pytest.approx((0, 111.2, 0), abs=0.1)


def test_readers_of_the_header_get_a_crowd_in_metres():
    (crowd,) = park({"crowds.0.lonlat": [10, 50.001]}).header("r").settings.crowds
    assert crowd.centre_m == pytest.approx((0, 111.2), abs=0.1)


def test_the_ceiling_caps_service_points():
    assert park({"airspace.ceiling_m": 60}).station_setup("station-1").radio.max_altitude_m == 60


def test_the_area_leaves_half_the_reach_around_cells_and_depots():
    assert park().rules.flight.area_m == (-2120, -2320, 2120, 2120)


def test_a_wind_table_reaches_the_rules(tmp_path):
    (path := tmp_path / "wind.csv").write_text(WIND, encoding="utf-8")
    wind = park({"weather.file": path}).rules.flight.wind
    assert wind.height_m == 10
    assert [*wind.rows[0], *wind.rows[1]] == pytest.approx([0, 5, 0, 3600, 0, 10], abs=1e-6)


def test_a_contract_that_outlasts_the_battery_is_refused_with_the_longest_that_fits():
    small = {"fleet.preset": "small-multirotor"}
    with pytest.raises(InputError, match="fleet: no round trip") as error:
        park(small)
    advice = r"service_s = (\d+) .*contract.kappa may then need raising.*fits is (\d+) s"
    safe_s, longest_s = map(int, re.search(advice, str(error.value)).groups())
    with pytest.raises(InputError, match="no round trip"):
        park(small | {"contract.service_s": longest_s + 1})
    assert "cannot serve the middle" in park(small | {"contract.service_s": longest_s}).notes[0]
    assert park(small | {"contract.service_s": safe_s, "contract.kappa": 0.5}).notes == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"depots.0.position_m": [0, -60e3]}, "cannot fly the 59,500 m to the nearest overloaded"),
        ({"fleet.speed_mps": 0.01}, "no round trip.* It flies at 0.01 m/s"),
        ({"fleet.payload_kg": 500}, "no round trip.* 455,411 W in a hover and 430,110 W in cruise"),
        ({"fleet.reserve": 15}, "fleet.reserve: should be less than 1, not 15"),
        ({"weather.file": "nope.csv"}, "^--set weather.file: nope.csv: "),
        ({"weather": {"file": "nope.csv"}}, "^--set weather: weather.file: nope.csv: "),
        ({"fleet.kinds": [{}, {"battery_wh": 50}]}, "fleet.kinds.1: no round trip"),
        ({"origin": None, "depots.0.lonlat": [10, 50]}, "depots.0.lonlat: give origin"),
        ({"origin": None, "airspace.zones": __file__}, "airspace.zones: give origin"),
    ],
)
def test_a_world_that_cannot_run_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        park(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"depots.0.chargers": 0, "depots.0.spare_batteries": 1},
        {"costs.currency": "EUR", "fleet.energy_price": 8.3e-8},
        {"depots": [YARD, FAR], "fleet.uavs": 1},
    ],
)
def test_a_sound_world_has_no_notes(changes):
    assert park(changes).notes == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"costs.currency": "EUR"}, "a joule, so 0.015 makes a kilowatt-hour cost 54,000 EUR"),
        ({"costs.currency": "EUR", "fleet.kinds": [{"energy_price": 8e-8}, {}]}, "kinds.1.energy_"),
        ({"depots": [YARD, FAR], "fleet.uavs": 5}, "The depot 'Far' strands 2 UAVs"),
        ({"depots.0.chargers": 0}, "'Yard' has no charger and no spare"),
        ({"fleet.positions_m": [[0, 0]]}, "fleet.positions_m is ignored"),
        ({"fleet.reposition": True}, "fleet.reposition is ignored"),
        (
            {"weather.wind_mps": [5, 12.5]},
            "13.5 m/s and its limit is 12 m/s (the lower of max_wind_mps and speed_mps)",
        ),
        (
            {"depots": [], "costs.per_uav_day": 1, "costs.per_charger_day": 1, "fleet.launch_s": 9},
            ": costs.per_charger_day, fleet.launch_s.",
        ),
    ],
)
def test_a_setting_that_may_surprise_gets_a_note(changes, words):
    (note,) = park(changes).notes
    assert words in note


@pytest.mark.parametrize("mechanism", ["contract", "general-menu"])
def test_the_note_on_distant_crowds_names_another_mechanism_only_under_contract(mechanism):
    note = park({"contract.kappa": 0.05, "mechanism": mechanism}).notes[0]
    assert "1 of 1 overloaded stations are more than κT = 54 s" in note
    assert ('mechanism = "second-score"' in note) == (mechanism == "contract")
