"""Generated tables of the kinds that operators' files are, and the right result for each."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import skylease
from skylease.cli import main
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World

CASES = Path(__file__).with_name("cases")


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


@pytest.fixture
def run(capsys):
    """A command's JSON, and its notes."""

    def run(*arguments):
        status, (out, err) = main([*arguments, "--json"]), capsys.readouterr()
        assert status == 0, err
        return json.loads(out), err

    return run


@pytest.fixture
def refusal(capsys):
    def refusal(*arguments):
        assert main(arguments) == 2
        return capsys.readouterr().err

    return refusal


@pytest.mark.parametrize(
    "places",
    [
        "places-odd-id.csv",
        "places-pandas-index.csv",
        "places-blank-row.csv",
        "places-xy-degrees.csv --xy degrees",
        "places.geojson",
    ],
)
def test_the_hotspot_is_at_the_busy_place(run, places):
    result, _ = run("learn", "totals.csv", "--places", *places.split())
    [part] = result["parts"]
    assert (part["lon"], part["lat"]) == pytest.approx((10, 50), abs=1e-3)


def test_x_and_y_that_look_like_degrees_name_the_doubt_and_the_setting(refusal):
    message = refusal("learn", "totals.csv", "--places", "places-xy-degrees.csv")
    assert "look like degrees in 'X', 'Y'; set --xy" in message


@pytest.mark.parametrize(
    ("file", "stated"),
    [
        ("unit-mid-header.csv", "'throughput_mbps_dl', in Mbit/s"),
        ("megabits.csv", "'Volume (Mbit)', in Mbits"),
        ("uneven-rates.csv", "each rate holds until the next sample"),
    ],
)
def test_the_load_is_50_megabits_a_second_and_the_output_says_why(run, file, stated):
    result, notes = run("learn", file)
    assert result["cell"]["rate_bps"] == pytest.approx(50e6)
    assert stated in notes
    assert stated in " ".join(result["notes"])


def test_a_flag_that_contradicts_the_header_is_refused(refusal):
    message = refusal("learn", "megabits.csv", "--bytes", "Volume (Mbit)")
    assert "--bytes is 'Volume (Mbit)', but its header says Mbits" in message


@pytest.mark.parametrize(
    ("command", "stated"),
    [("wide.csv", "a column for each place"), ("sessions.csv --bin-s 3600", "counted as one")],
)
def test_the_surge_is_found_and_the_json_keeps_its_shape(run, command, stated):
    (first, *_), notes = run("surges", *command.split())
    assert first.keys() == {"start", "end", "score"}
    assert (first["start"], first["end"]) == ("2025-05-12T19:00:00", "2025-05-12T22:00:00")
    assert stated in notes


def test_an_id_is_not_summed_even_when_it_is_named(refusal):
    assert "holds ids and not traffic" in refusal("surges", "sessions.csv", "--value", "user_id")


def test_one_station_s_totals_need_no_position(run):
    result, _ = run("learn", "one-station.csv")
    assert result["cell"]["rate_bps"] == pytest.approx(12 * 8e9 / 3600, rel=0.15)


def test_a_scenario_takes_one_station_and_its_notes_say_what_was_taken():
    data = {"traffic": "one-station.csv", "hours": 0.1}
    summary = skylease.simulate({"data": data, "station": {"capacity_bps": 1e9}}).summary
    assert summary["offered_bits"] == pytest.approx(12 * 8e9 / 10, rel=0.1)
    notes = " ".join(summary["notes"])
    for stated in ("'Start Time'", "in Gbytes", "3600 s", "no time zone", "kept 96 of 96 rows"):
        assert stated in notes


@pytest.mark.parametrize("file", ["towers.csv", "towers-no-header.csv"])
def test_two_operators_can_share_a_cell_number(file):
    world = World(load_scenario("city", {"city.topology": file}))
    labels = sorted(map(world.label, world.stations))
    assert labels == ["LTE-1-1-100-501", "LTE-1-2-200-501", "UMTS-1-1-100-777"]


def test_surges_recommends_only_flags_that_it_has(refusal, capsys, tmp_path):
    (tmp_path / "two.csv").write_text("time,a_mbps,b_mbps\n2025-05-10,1,2\n2025-05-11,1,2\n")
    message = refusal("surges", str(tmp_path / "two.csv"))
    assert [word for word in message.split() if word.startswith("--")] == ["--value"]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["surges --value", "learn --station Opéra --rate"])
def test_an_ascii_locale_is_no_obstacle(tmp_path, command):
    path = tmp_path / "données.csv"
    rows = "".join(f"2025-05-10 {hour:02}:00,Opéra,5\n" for hour in range(24))
    path.write_bytes(f"time,place,Débit (Mbps)\n{rows}".encode())
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    name, *options = command.split()
    done = subprocess.run(
        [sys.executable, "-m", "skylease", name, path, *options, "Débit (Mbps)"],
        env=os.environ | ascii_only,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert b"kept 24 of 24 rows" in done.stderr
