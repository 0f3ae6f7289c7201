"""The typed view of a trace's scenario."""

import json
import lzma
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from support.square import outage

OPEN_AND_LIST_FILES = """
import sys
from skylease_orchestrator.trace.reader import Trace
Trace.open(sys.argv[1])  # Whatever any trace needs has been imported after this.
sys.addaudithook(lambda event, details: event in ("open", "import") and print(details[0]))
print(Trace.open(sys.argv[2]).header.settings.predictor)
"""


def rewritten(run, changes):
    """The run, with these keys of its stored scenario changed. An ellipsis removes a key."""
    with closing(sqlite3.connect(run / "trace.sqlite")) as db, db:
        header = json.loads(db.execute("SELECT value FROM meta WHERE key = 'header'").fetchone()[0])
        for key, value in changes.items():
            *path, last = key.split(".")
            table = header["scenario"]
            for step in path:
                table = table[int(step) if step.isdigit() else step]
            table[last] = value
            if value is ...:
                del table[last]
        db.execute("UPDATE meta SET value = ? WHERE key = 'header'", (json.dumps(header),))
    return run


def assert_within(part, whole):
    for key, value in part.items():
        if isinstance(value, dict):
            assert_within(value, whole[key])
        elif key == "cells_on_wheels":
            for row, whole_row in zip(value, whole[key], strict=True):
                assert_within(row, whole_row)
        else:
            assert value == whole[key]


@pytest.mark.parametrize("name", ["stadium", "festival", "city"])
def test_each_setting_is_the_scenarios_key_of_the_same_name(name):
    changes = {"radio.preset": "nr", "faults.outages": [outage("uav-1", 5, 9)]}
    changes["costs.per_uav_day"] = 150  # A dump leaves out a table that is at its defaults.
    changes["airspace.ceiling_m"] = 100
    changes["backhaul.kind"] = "donor"
    changes["cells_on_wheels"] = [{"name": "Gate", "position_m": [200, 0], "cost_per_day": 9}]
    changes |= {"station.policy": "proactive", "station.policy_options.tolerance": 0.1}
    header = World(load_scenario(name, changes)).header("run")
    assert_within(header.settings.model_dump(mode="json"), header.scenario)


def test_the_view_is_not_stored(square_trace):
    assert "settings" not in json.loads(square_trace.meta("header"))


def test_keys_that_the_first_release_lacked_say_how_it_behaved(tmp_path):
    packed = Path(__file__).parents[2] / "formats/v1/trace.sqlite.xz"
    (tmp_path / "trace.sqlite").write_bytes(lzma.decompress(packed.read_bytes()))
    with Trace.open(tmp_path) as trace:
        stored, settings = trace.header.scenario, trace.header.settings
    assert not {"policy", "interference"} & {*stored["station"], *stored["radio"]}
    assert (settings.station.policy, settings.radio.interference) == ("paper", False)


@pytest.mark.parametrize(
    "later",
    [
        {"weather": {"wind_mps": 4}, "station.mood": 1, "faults.jam": 1, "crowds.0.mood": 1},
        {"format": 2, "channel": "mesh", "radio.preset": "6g", "fleet.preset": "airship"},
        {"sites": [], "ray_tracer": {"scene": "town.xml"}},
    ],
    ids=["keys", "values", "source of traffic"],
)
def test_what_a_later_release_added_is_skipped(trace_command, square_trace, square_copy, later):
    with Trace.open(rewritten(square_copy, later)) as trace:
        assert trace.header.settings == square_trace.header.settings
    assert trace_command("summary", square_copy) == trace_command("summary", square_trace.path)


def test_opening_loads_no_plug_in_and_reads_no_file(square_run, square_copy):
    changes = {
        "predictor": "absent:Predictor",
        "station.policy": "absent:Policy",
        "radio.buildings": "gone.geojson",
        "data": {"traffic": "gone.csv", "time_zone": "Asia/Shanghai", "encoding": "gbk"},
        "sites": [],
        "crowds": [],
    }
    command = [sys.executable, "-c", OPEN_AND_LIST_FILES, square_run]
    done = subprocess.run(
        [*command, rewritten(square_copy, changes)], capture_output=True, text=True, check=True
    )
    assert done.stdout == "absent:Predictor\n"


def test_a_run_on_an_inline_table_opens(tmp_path):
    table = pd.DataFrame({"time": range(0, 600, 10), "x": range(60), "y": 0, "bytes": 1000})
    data = {"traffic": table, "stations": pd.DataFrame({"id": ["a"], "x": [0], "y": [0]})}
    scenario = load_scenario({"duration_s": 60, "data": data | {"xy": "metres", "time_unit": "s"}})
    Simulator(World(scenario), tmp_path).run().close()
    with Trace.open(tmp_path) as trace:
        assert trace.header.scenario["data"]["traffic"].startswith("<pandas table")
        assert trace.header.settings.duration_s == 60


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("station", ...),
        ("station", 7),
        ("station.capacity_bps", "plenty"),
        ("station.capacity_bps", 0),
        ("fleet.uavs", None),
        ("faults.outages", [{"agent": "uav-1"}]),
        ("crowds.0.centre_m", ...),
    ],
)
def test_a_damaged_scenario_is_bad_input_that_names_the_key(square_copy, key, value):
    with pytest.raises(InputError, match=rf"trace\.sqlite: damaged header: scenario\.{key}"):
        Trace.open(rewritten(square_copy, {key: value}))
