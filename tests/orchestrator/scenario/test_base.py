"""A scenario that starts from another with `base`."""

import json
import sys
from pathlib import Path

import pytest

import skylease
from skylease.cli import main
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.reader import Trace

SITE = 'sites = [{ name = "Park", position_m = [0, 0] }]\n'
TOWN = SITE + "duration_s = 60\ncrowds = [{ centre_m = [0, 0], rate_bps = 4e8 }]\n"
ON_BASE = 'base = "lib/base.toml"\n'
PLUGIN = """
from skylease_agents.strategies import STRATEGIES
class Mine(STRATEGIES["honest"]):
    pass
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def write(name, text=""):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return Path(name).resolve()


def load(base, outer="", changes=None):
    write("study/lib/base.toml", base)
    write("study/outer.toml", ON_BASE + outer)
    return load_scenario("study/outer.toml", changes)


def error_of(*arguments):
    with pytest.raises(InputError) as error:
        load(*arguments)
    return str(error.value)


def test_a_base_means_what_the_same_settings_do():
    write("mine.toml", 'Base = "stadium"\nFleet.UAVs = 3\ncrowds.1.rate-bps = 4e8')
    changes = {"fleet.uavs": 3, "crowds.1.rate_bps": 4e8, "name": "mine", "plugin_path": "."}
    assert load_scenario("mine.toml") == load_scenario("stadium", changes)


def test_tables_merge_at_any_depth_and_lists_replace():
    write("study/lib/a.csv")
    base = '[data]\ntraffic = "a.csv"\nstation_ids = [1, 2]\ncolumns = { time = "t", place = "p" }'
    data = load(base, '[data]\nstation_ids = [3]\ncolumns.place = "cell"').data
    assert (data.columns.time, data.columns.place, data.station_ids) == ("t", "cell", ("3",))


def test_a_base_may_have_a_base_and_changes_apply_last():
    scenario = load('base = "stadium"\nseed = 1\nspeed = 2', "seed = 3", {"speed": 4})
    assert (scenario.fleet.uavs, scenario.seed, scenario.speed) == (14, 3, 4)


def test_a_dict_finds_its_base_from_the_working_directory_and_is_left_unchanged():
    write("lib/base.toml", TOWN + "fleet = { uavs = 2, spread_m = 9 }")
    given = {"base": Path("lib/base.toml"), "fleet": {"uavs": 1}, "crowds.0.rate_bps": 5e8}
    scenario = load_scenario(given)
    assert (scenario.fleet.uavs, scenario.fleet.spread_m) == (1, 9)
    assert (scenario.name, scenario.crowds[0].rate_bps) == ("scenario", 5e8)
    assert given["fleet"] == {"uavs": 1}
    assert "base" in given


def test_a_change_of_base_replaces_the_files_own_and_starts_from_the_working_directory():
    write("other.toml", TOWN)
    assert load("not TOML", "seed = 3", {"base": "other.toml"}).duration_s == 60
    assert error_of(TOWN, "", {"base": "gone.toml"}).startswith("--set base: gone.toml: no such")


def test_a_file_beside_the_scenario_hides_a_built_in_name():
    write("stadium", TOWN)
    assert len(load('base = "stadium"').sites) == 6
    write("study/lib/stadium", TOWN)
    assert len(load('base = "stadium"').sites) == 1


def test_the_name_is_never_the_bases():
    assert load(TOWN + 'name = "town"').name == "outer"
    assert load(TOWN, 'name = "mine"').name == "mine"


def test_each_path_is_relative_to_the_file_that_holds_it():
    paths = [write(name) for name in ("study/lib/a.csv", "study/b.csv", "c.csv")]
    base = 'data = { traffic = "a.csv", places = "gone.csv", stations = "gone.csv" }'
    data = load(base, 'data.places = "b.csv"', {"data.stations": "c.csv"}).data
    assert [data.traffic, data.places, data.stations] == list(map(str, paths))


def test_a_path_within_a_changed_table_is_relative_to_the_working_directory():
    path = write("c.csv")
    changes = {"data": {"traffic": "c.csv"}}
    assert load('data.traffic = "a.csv"', "", changes).data.traffic == str(path)


@pytest.mark.parametrize(
    ("base", "folder"),
    [("", "study"), ("", "study/lib"), ('plugin_path = "code"', "study/lib/code")],
)
def test_a_plug_in_is_found_beside_either_file(base, folder):
    module = f"beside_{Path(folder).name}"
    path = write(f"{folder}/{module}.py", PLUGIN)
    scenario = load(TOWN + base, f'fleet.strategy = "{module}:Mine"')
    assert scenario.plugin_path == str(path.parent)


def test_a_plugin_path_is_inherited_unless_the_scenario_gives_its_own():
    code = write("study/lib/code/unused.py").parent
    base = TOWN + 'plugin_path = "code"'
    assert load(base).plugin_path == str(code)
    assert load(base, 'plugin_path = "lib"').plugin_path == str(code.parent)
    assert load_scenario({"base": "stadium"}).plugin_path is None


@pytest.mark.parametrize(
    ("outer", "options"),
    [
        ("", {"follow": False}),
        ('station.policy = "proactive"', {"follow": False}),
        ('station.policy = "clairvoyant"', {}),
        ('station = { policy = "clairvoyant", policy_options.recall = false }', {"recall": False}),
    ],
)
def test_a_bases_options_go_only_to_the_plug_in_that_it_names(outer, options):
    base = TOWN + 'station = { policy = "proactive", policy_options.follow = false }'
    assert load(base, outer).station.policy_options == options


def test_another_kind_of_traffic_replaces_the_bases():
    write("study/a.csv")
    assert load(TOWN, "city.stations = 9").crowds == ()
    assert load(TOWN, 'data.traffic = "a.csv"').sites == ()
    assert load('data.traffic = "gone.csv"', SITE).data is None
    assert load(TOWN, SITE).crowds != ()


@pytest.mark.parametrize(
    ("base", "cause"),
    [
        ('base = "gone.toml"', "base: study/lib/gone.toml: no such file, and the built-in"),
        ('base = ".."', "base: study/lib/..: not a file"),
        ("base = 3", "base: should be a built-in scenario's name or a file's path, not 3"),
        ('base = ""', "base: should be a built-in scenario's name or a file's path, not ''"),
        (r'base = "a\u0000"', r"base: study/lib/a\x00: no such file"),
        pytest.param(f'base = "{"a" * 300}"', "base: study/lib/aaa", id="long name"),
        ('bsae = "stadium"', "bsae: unknown key; did you mean base?"),
        (TOWN + '[fleet]\nbase = "city"', "fleet.base: unknown key; did you mean base?"),
        (TOWN + "fleet.uavs = -1", "fleet.uavs: should be greater than or equal to 0"),
        (SITE + "crowds = [{ centre_m = [0, 0] }]", "crowds.0.rate_bps: missing"),
        (TOWN + 'fleet.strategy = "sly"', "fleet.strategy: 'sly' is not module:Class"),
        (TOWN + "mechanism_options.x = 1", "mechanism_options.x would do nothing"),
        ('data.traffic = "gone.csv"', "data.traffic: study/lib/gone.csv: No such file"),
        (TOWN + "plugin_path = 3", "plugin_path: should be a valid string"),
    ],
)
def test_a_mistake_in_a_base_is_blamed_on_the_base(base, cause):
    assert error_of(base, "fleet.spread_m = 9").startswith(f"study/lib/base.toml: {cause}")


@pytest.mark.parametrize(
    ("outer", "cause"),
    [
        ("fleet.uavs = -1", "fleet.uavs: should be greater"),
        ("crowds = [{ centre_m = [0, 0] }]", "crowds.0.rate_bps: missing"),
        ("crowds.0.rate_bps = -1", "crowds.0.rate_bps: should be greater"),
        ("crowds.1.rate_bps = 1", "crowds: should be a list"),
    ],
)
def test_a_mistake_over_a_base_is_blamed_on_the_outer_file(outer, cause):
    assert error_of(TOWN + "fleet.uavs = 2", outer).startswith(f"study/outer.toml: {cause}")


def test_values_that_conflict_are_blamed_on_both_files():
    error = error_of(TOWN + "radio.max_altitude_m = 50", "radio.min_altitude_m = 60")
    assert error.startswith("study/outer.toml and study/lib/base.toml: radio: max_altitude_m")


@pytest.mark.parametrize(
    ("base", "cause"),
    [("seed = = 1", "not valid TOML"), ("format = 2", "format 2 needs a newer Skylease")],
)
def test_a_base_that_cannot_be_read_is_named_with_the_file_that_asks_for_it(base, cause):
    error = error_of(base, "format = 1")
    assert error.startswith(f"study/outer.toml: base: study/lib/base.toml: {cause}")


@pytest.mark.parametrize("name", ["../outer.toml", "../../link.toml", "base.toml"])
def test_a_loop_is_shown_however_its_paths_are_spelled(name):
    Path("link.toml").symlink_to("study/outer.toml")
    chain = f"study/outer.toml -> study/lib/base.toml -> study/lib/{name}"
    assert error_of(f'base = "{name}"').endswith(f"base: the bases form a loop: {chain}")


def test_a_mistyped_setting_suggests_base():
    assert error_of(TOWN, "", {"bsae": "city"}) == "--set bsae: unknown key; did you mean base?"


def test_a_run_records_a_scenario_that_stands_alone():
    write("town.toml", TOWN)
    skylease.simulate({"base": "town.toml", "fleet.uavs": 1}, out="run").close()
    with Trace.open(Path("run")) as trace:
        recorded = trace.header.scenario
    Path("town.toml").unlink()
    assert "base" not in recorded
    assert load_scenario(recorded).crowds[0].rate_bps == 4e8


def test_a_sweep_can_vary_the_base_and_does_not_resume_once_a_base_is_edited(capsys):
    write("a.toml", TOWN)
    write("b.toml", TOWN + "fleet.uavs = 1")
    write("mine.toml", "seed = 3")
    sweep = ["sweep", "mine.toml", "--grid=base=a.toml,b.toml", "--replications=1", "--out=out"]
    assert main(sweep) == 0
    assert "base" not in json.loads(Path("out/about.json").read_text())["scenario"]
    write("b.toml", TOWN + "fleet.uavs = 2")
    assert main(sweep) == 2
    assert "holds a different sweep" in capsys.readouterr().err


def test_a_table_of_traffic_brings_its_own_place_and_hours(tmp_path):
    (table := tmp_path / "counts.csv").touch()
    scenario = load_scenario({"base": "event", "data": {"traffic": str(table), "hours": 5}})
    assert (scenario.origin, scenario.length_s) == (None, 5 * 3600)
    assert load_scenario({"base": "event", "data": {"traffic": str(table)}}).length_s == 7200
