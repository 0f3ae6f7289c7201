import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skylease.cli import main
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario, parse_changes
from skylease_orchestrator.scenario.sources import MAX_BYTES, builtin_names

SITE = '[[sites]]\nname = "Café"\nposition_m = [0, 0]\n'


def write(folder, content):
    path = folder / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("name", builtin_names())
def test_a_built_in_scenario_loads_by_name(name):
    assert load_scenario(name).name == name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SITE + "[fleet]\nuav = 3", "mine.toml: fleet.uav: unknown key; did you mean uavs?"),
        (SITE + "posiiton = 1", "sites.0.posiiton: unknown key"),
        (SITE + "[fleet]\nuavs = -1", "fleet.uavs: should be greater than or equal to 0, not -1"),
        (SITE + "[fleet]\nuavs = true", "fleet.uavs: should be a valid integer"),
        ("[sites]\nposition_m = [0, 0]", "head each with [[sites]]"),
        (SITE + "[faults]\nloss = nan", "faults.loss: should be"),
        (SITE + "[radio]\nmin_altitude_m = 200", "radio: max_altitude_m is under min_altitude_m"),
        (SITE + "[[faults.outages]]\nagent='drone'\nstart_s=1\nend_s=2", "'drone' is not bus"),
        (SITE + "[[crowds]]\ncentre_m=[0,0]", "crowds.0.rate_bps: missing"),
        (SITE + "[[crowds]]\ncentre_m=[0,9e3]\nrate_bps=1", "crowds.0.centre_m: 9000 m from"),
        (SITE + "[[faults.outages]]\nagent='station-2'\nstart_s=1\nend_s=2", "no station-2"),
        ('mechanism = "dutch"\n' + SITE, "mechanism: 'dutch' is not module:Class, or one of"),
        ('predictor = "nowhere:Thing"\n' + SITE, "predictor: cannot load nowhere:Thing"),
        ('mechanism = "json:loads"\n' + SITE, "not a subclass of Mechanism"),
        ('[data]\ntraffic = "gone.csv"', "gone.csv: No such file"),
        ("seed = 1", "exactly one of [data], [city] and [[sites]]"),
        ("format = 2", "format 2 needs a newer Skylease"),
        ("seed = = 1", "not valid TOML: Invalid value (at line 1"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than the limit", id="huge"),
    ],
)
def test_a_mistake_exits_2_and_is_named(tmp_path, capsys, text, words):
    assert main(["simulate", str(write(tmp_path, text)), "--out", str(tmp_path / "run")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_a_missing_scenario_lists_the_built_in_ones():
    with pytest.raises(InputError, match=r"stadum: no such .* city, event, festival, stadium"):
        load_scenario("stadum")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("fleet.uavs", "expected key=value"),
        ("fleet.uavs=many", "--set fleet.uavs: should be a valid integer, not 'many'"),
        ("flet.uavs=3", "--set flet.uavs: unknown key; did you mean fleet?"),
        ("crowds.9.rate_bps=1", "--set crowds.9.rate_bps: the scenario has no such key"),
        ("speed.fast=1", "--set speed.fast: the scenario has no such key"),
    ],
)
def test_a_bad_setting_is_blamed_on_the_command_line(setting, words):
    with pytest.raises(InputError) as error:
        load_scenario("stadium", parse_changes([setting]))
    assert words in str(error.value)


def test_settings_reach_tables_and_list_items_and_names_need_no_quotes():
    settings = ["mechanism=second-score", "faults.loss=0.2", "crowds.1.rate_bps=4e8"]
    scenario = load_scenario("stadium", parse_changes(settings, seed=7))
    assert (scenario.mechanism, scenario.faults.loss, scenario.seed) == ("second-score", 0.2, 7)
    assert scenario.crowds[1].rate_bps == 4e8


def test_paths_in_a_file_are_relative_to_it_and_those_in_settings_to_the_shell(
    tmp_path, monkeypatch
):
    (tmp_path / "study").mkdir()
    for path in (tmp_path / "study" / "a.csv", tmp_path / "b.csv"):
        path.touch()
    write(tmp_path / "study", '[data]\ntraffic = "a.csv"')
    monkeypatch.chdir(tmp_path)
    data = load_scenario("study/mine.toml", {"data.places": "b.csv"}).data
    assert (data.traffic, data.places) == (str(tmp_path / "study/a.csv"), str(tmp_path / "b.csv"))


@pytest.mark.parametrize(
    "saved",
    [
        SITE.encode("utf-8-sig"),
        SITE.encode("utf-16"),
        SITE.encode("cp1252"),
        SITE.replace("\n", "\r"),
        SITE.replace("sites", "Sites").replace("position_m", "Position-M"),
        gzip.compress(SITE.encode(), mtime=0),
    ],
    ids=["bom", "utf-16", "code page", "old mac", "letter case", "gzip"],
)
def test_a_scenario_means_the_same_however_it_was_saved(tmp_path, saved):
    assert load_scenario(write(tmp_path, saved)) == load_scenario(write(tmp_path, SITE))


@given(st.binary(max_size=200), st.integers(0, len(SITE)))
def test_arbitrary_bytes_give_a_scenario_or_a_clear_error(tmp_path_factory, noise, at):
    path = write(tmp_path_factory.getbasetemp(), SITE.encode()[:at] + noise + SITE.encode()[at:])
    try:
        outcome = load_scenario(path).name
    except InputError as error:
        outcome = str(error)
    assert "mine" in outcome


def test_time_outs_keep_a_floor_in_wall_time():
    scenario = load_scenario()
    assert scenario.rules().timeouts.reply_s == 1
    assert scenario.rules(speed=500).timeouts.reply_s == 500 * scenario.timeouts.wall_s
