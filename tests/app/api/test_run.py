import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import skylease_orchestrator
from skylease_orchestrator import InputError, open_run, simulate
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import encode
from support.square import SQUARE

TABLES = "messages", "contracts", "telemetry", "loads"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    simulate(seed=3, out=folder, changes=SQUARE).close()
    return folder


@pytest.fixture(scope="module")
def run(folder):
    with open_run(folder) as run:
        yield run


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, skylease_orchestrator; sys.exit(len({'numpy', 'pydantic'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_public_name_loads_and_no_other():
    assert all(getattr(skylease_orchestrator, name) for name in skylease_orchestrator.__all__)
    assert not hasattr(skylease_orchestrator, "Trace")


def test_contracts_and_summary_match_the_files(run, folder):
    written = pd.read_csv(folder / "contracts.csv")
    pd.testing.assert_frame_equal(run.contracts, written)
    assert run.summary == json.loads((folder / "summary.json").read_text())


def test_the_tables_add_up_to_the_summary(run):
    summary = run.summary
    assert list(run.messages.seq) == list(range(1, summary["messages"] + 1))
    assert run.telemetry.groupby("uav").spent_j.last().sum() == pytest.approx(summary["energy_j"])
    assert run.loads.groupby("station").paid.last().sum() == pytest.approx(summary["paid"])
    assert run.telemetry.groupby("uav").x_m.first()["uav-3"] == 300


def test_a_run_has_its_check_and_its_stories(run):
    contract = run.contracts.iloc[0]
    assert run.check().ok
    assert run.story(contract["round"]).winner == contract["uav"]


def test_a_run_in_memory_is_the_same_and_leaves_no_file(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    again = simulate(seed=np.int64(3), changes=SQUARE | {"fleet.uavs": np.int64(5)})
    pd.testing.assert_frame_equal(again.messages, run.messages)
    assert not list(tmp_path.iterdir())


def test_tables_follow_a_run_in_progress(run, folder, tmp_path):
    with Trace.open(folder) as source:
        writer = Writer.create(tmp_path, source.header)
        entries = list(source.entries())
    with writer.trace, open_run(tmp_path) as growing:
        for name in TABLES:
            empty, full = getattr(growing, name), getattr(run, name)
            assert (len(empty), list(empty)) == (0, list(full))
        for entry in entries:
            writer.append(entry.time_s, entry.message, encode(entry.message))
        writer.commit()
        for name in TABLES:
            pd.testing.assert_frame_equal(getattr(growing, name), getattr(run, name))


def test_bad_input_raises_input_error(run, folder, tmp_path):
    with pytest.raises(InputError, match="no such run"):
        open_run(tmp_path / "nothing")
    with pytest.raises(InputError, match=r"fleet\.uavz"):
        simulate(changes={"fleet.uavz": 1})
    with pytest.raises(InputError, match="already holds a run"):
        simulate(out=folder)
    with pytest.raises(InputError, match="station-1:1"):
        run.story("station-1:99")
