import tomllib

import pytest

from skylease.report.settings import as_toml, differing, typed
from skylease.sweeps.grid import parse_grid
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.sources import builtin_names


def resolved(name="stadium", changes=None):
    return load_scenario(name, changes).model_dump(mode="json", exclude={"plugin_path"})


@pytest.mark.parametrize("name", builtin_names())
def test_a_scenario_survives_being_written_as_toml(name):
    scenario = resolved(name, {"name": 'a "b"\\ é\n\x7f', "radio.preset": "nr"})
    assert resolved(tomllib.loads(as_toml(scenario))) == scenario


def test_only_the_keys_that_differ_are_listed_as_set_spells_them():
    first, second = resolved(), resolved(changes={"crowds.1.rate_bps": 1e6, "seed": 3})
    assert differing([first, second | {"plugin_path": "/elsewhere"}]) == {
        "seed": ["0", "3"],
        "crowds.1.rate_bps": [f"{first['crowds'][1]['rate_bps']:g}", "1e+06"],
    }


def test_a_key_that_an_earlier_release_lacked_is_no_difference():
    earlier = resolved()
    del earlier["station"]["policy"]
    assert differing([earlier, resolved()]) == {}


def test_a_grids_values_are_typed_so_that_they_parse_back():
    kept = ["contract", "true", "a,b", True, 0.1, 3, "[0, 150]"]
    [parsed] = parse_grid([f"key={','.join(map(typed, kept))}"]).values()
    assert parsed == [*kept[:-1], [0, 150]]


def test_a_default_that_a_dump_leaves_out_is_shown_and_is_no_difference():
    changed = resolved(changes={"airspace.ceiling_m": 90, "fleet.reserve": 0.2})
    assert differing([resolved(), changed]) == {
        "fleet.reserve": ["0.15", "0.2"],
        "airspace.ceiling_m": ["120", "90"],
    }


def test_a_backhaul_is_told_from_none_by_the_keys_that_were_changed():
    changed = resolved(changes={"backhaul.kind": "donor", "station.position_error_m": 50})
    assert differing([resolved(), changed]) == {
        "station.position_error_m": ["0", "50"],
        "backhaul.kind": ["none", "donor"],
    }
    assert resolved(tomllib.loads(as_toml(changed))) == changed


def test_depots_survive_being_written_as_toml():
    depots = [{"name": "Yard", "lonlat": [10, 50], "chargers": 1}]
    scenario = resolved(changes={"depots": depots, "weather.wind_mps": [6, 0]})
    assert resolved(tomllib.loads(as_toml(scenario))) == scenario
