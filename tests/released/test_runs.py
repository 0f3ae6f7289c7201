"""The first release's scenarios hire and pay as they did, and its examples work unchanged."""

import json
import signal
import sys
import tarfile
from pathlib import Path

import pytest

from released.record import record
from skylease_orchestrator import simulate
from skylease_orchestrator.trace.check import check
from support.testbed import PATIENCE_S, Testbed

HERE = Path(__file__).parent
RUNS = json.loads((HERE / "runs.json").read_text())


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """The folder as it was released. Today's has modules of the same names."""
    with tarfile.open(HERE / "examples.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setattr(sys, "path", [str(tmp_path / "examples" / "plugins"), *sys.path])
    modules = "bidding", "kernels", "tender"
    for module in modules:
        monkeypatch.delitem(sys.modules, module, raising=False)
    yield tmp_path / "examples"
    for module in modules:
        sys.modules.pop(module, None)


def assert_as_released(name, scenario):
    with simulate(scenario) as run:
        now, released = record(run), RUNS[name]
    assert now["contracts"] == [
        [cell if isinstance(cell, str) else pytest.approx(cell, rel=1e-6) for cell in row]
        for row in released["contracts"]
    ]
    assert (now["messages"], now["digest"]) == (released["messages"], released["digest"])


def test_the_stadium_is_as_released():
    assert_as_released("stadium", "stadium")


def test_white_night_is_as_released(real_data):
    assert_as_released("white-night", real_data / "melbourne" / "white-night.toml")


def test_the_plug_in_example_is_as_released(examples):
    assert_as_released("plugins", examples / "plugins" / "scenario.toml")


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["paper", "proactive"])
def test_the_released_uav_script_is_hired_and_paid(examples, tmp_path, policy):
    with Testbed(tmp_path) as testbed:
        testbed.up(f"station.policy={policy}", uavs=0)
        assert testbed.start("keys", "keys", "issue", "acme").wait(PATIENCE_S) == 0
        uav = testbed.spawn("example", [sys.executable, examples / "uav.py", "--key", "acme.key"])
        paid = testbed.expect_contract(after=0, agent="acme.uav-1")
        testbed.expect("receipt", round=paid.message.round)
        uav.send_signal(signal.SIGINT)
        assert uav.wait(PATIENCE_S) == 0, testbed.log("example")
        trace = testbed.finish()
        assert check(trace).violations == []
        assert not list(trace.entries("dropped"))
