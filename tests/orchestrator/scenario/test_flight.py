import re

import pytest

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario

YARD = {"name": "Yard", "position_m": [0, -500], "chargers": 2}
IN_DEGREES = {
    "sites": [{"name": "A", "lonlat": [10, 50]}, {"name": "B", "lonlat": [10, 50.01]}],
    "crowds": [{"lonlat": [10.001, 50], "rate_bps": 4e8}],
}


def test_new_keys_at_their_defaults_leave_the_dump_as_it_was():
    defaults = {"depots": [], "airspace.ceiling_m": 120, "costs": {}, "fleet.reserve": 0.15}
    dump = load_scenario("stadium", defaults).model_dump()
    assert not {"depots", "airspace", "weather", "costs"} & dump.keys()
    assert not {"reserve", "lonlats", "payload_kg", "launch_s"} & dump["fleet"].keys()
    assert "lonlat" not in dump["sites"][0] | dump["crowds"][0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"depots": [YARD, YARD]}, "stadium: depots.1.name: 'Yard' is the name of depots.0 too"),
        ({"depots": [YARD | {"lonlat": [1, 2]}]}, "exactly one of position_m and lonlat"),
        ({"depots": [{"name": "Yard", "chargers": 1}]}, "exactly one of position_m and lonlat"),
        ({"airspace.ceiling_m": 20}, "ceiling_m (20) is under radio.min_altitude_m (30)"),
        ({"fleet.kinds": [{}, {"propulsion_w": 0}]}, "fleet.kinds.1: propulsion_w is 0"),
        ({"weather": {"wind_mps": [1, 0], "file": __file__}}, "wind_mps or file, not both"),
        ({"airspace.zones": "absent.geojson"}, "airspace.zones: absent.geojson: No such file"),
        ({"fleet.reserve": 1}, "fleet.reserve: should be less than 1"),
        ({"fleet.depots": []}, "fleet.depots: unknown key; did you mean depots?"),
        ({"crowds.0.lonlat": [1, 2]}, "stadium: crowds.0.lonlat: give origin"),
        ({"crowds.0.lonlat": [1, 2], "crowds.0.centre_m": [0, 0]}, "centre_m or lonlat, not both"),
        ({"origin": [10, 50], "sites.0.lonlat": [50, 10]}, "longitude comes first"),
        ({"fleet.lonlats": [[1, 2]], "fleet.positions_m": [[0, 0]]}, "or lonlats, not both"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_scenario("stadium", {"depots": [YARD]} | changes)


def test_zone_and_wind_files_are_found_beside_the_scenario(tmp_path):
    for name in ("z.json", "w.csv"):
        (tmp_path / name).touch()
    (tmp_path / "s.toml").write_text(
        'base="stadium"\nairspace.zones="z.json"\nweather.file="w.csv"'
    )
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.airspace.zones == str(tmp_path / "z.json")
    assert scenario.weather.file == str(tmp_path / "w.csv")


def test_the_first_site_in_degrees_is_the_origin_and_the_rest_become_metres():
    scenario = load_scenario(IN_DEGREES)
    assert (scenario.origin, scenario.sites[0].position_m) == ((10, 50), (0, 0))
    assert scenario.sites[1].position_m == pytest.approx((0, 1112.3), abs=0.1)
    assert scenario.crowds[0].centre_m == pytest.approx((71.7, 0), abs=0.1)


def test_a_dump_of_places_in_degrees_loads_to_the_same_scenario():
    scenario = load_scenario(IN_DEGREES)
    assert load_scenario(scenario.model_dump(mode="json")) == scenario


def test_a_change_in_metres_replaces_a_place_in_degrees():
    source = IN_DEGREES | {"depots": [{"name": "Yard", "lonlat": [10, 50], "chargers": 1}]}
    (depot,) = load_scenario(source, {"depots.0.position_m": [0, 9]}).depots
    assert (depot.position_m, depot.lonlat) == ((0, 9), None)


def test_a_wind_file_replaces_the_steady_wind_of_a_base(tmp_path):
    (base := tmp_path / "base.toml").write_text('base = "stadium"\nweather.wind_mps = [6, 0]')
    weather = load_scenario({"base": base, "weather": {"file": __file__}}).weather
    assert (weather.wind_mps, weather.file) == (None, __file__)
