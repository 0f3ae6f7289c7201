"""A testbed whose parts are missing, replaced or killed, or that runs out of disk space."""

import json
import sqlite3
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from skylease.cli import main
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.bus.disk_space import DiskSpace
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_orchestrator.trace import presence
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.remarks import notes_of
from support.small import quiet_run
from support.testbed import PATIENCE_S, Testbed, wait_for

LONG = "contract.service_s=2000"


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as made:
        yield made


@pytest.mark.slow
def test_the_clock_waits_for_the_lock_and_the_stations_and_says_so(testbed):
    testbed.start_bus()
    testbed.start("orchestrator", "orchestrator", str(testbed.scenario))
    testbed.start("uavs", "uav")
    wait_for(lambda: "waiting for the lock" in testbed.log("orchestrator"))
    testbed.start("lock", "lock")
    wait_for(lambda: "waiting for stations" in testbed.log("orchestrator"))
    testbed.start("stations", "station")
    assert (
        testbed.expect("ready", agent="station-1").seq < testbed.expect("tick", phase="running").seq
    )


@pytest.mark.slow
def test_a_run_that_is_replaced_is_settled_and_its_agents_join_the_next(testbed):
    testbed.start("bus", "bus", f"--runs={testbed.folder / 'runs'}")
    testbed.address = wait_for((testbed.folder / "bus.out").read_text).strip()
    testbed.start_orchestrator(LONG)
    for name, *command in (("lock",), ("station",), ("uav", "--count=2")):
        testbed.start(name, name, *command)
    [testbed.run] = wait_for(lambda: list(testbed.folder.glob("runs/*")))
    hired = testbed.expect("confirm").message
    testbed.processes["orchestrator"].terminate()
    assert testbed.processes["orchestrator"].wait(PATIENCE_S) == 0
    testbed.start_orchestrator(LONG, "seed=1")
    testbed.expect("receipt", round=hired.round)
    wait_for((testbed.run / "summary.json").exists, "the results")
    report = check(testbed.trace)
    assert report.ok
    assert not report.unsettled
    assert json.loads((testbed.run / "summary.json").read_text())["ended"] == "stopped"
    [successor] = wait_for(
        lambda: set(testbed.folder.glob("runs/*/trace.sqlite")) - {testbed.trace.path}
    )
    with Trace.open(successor) as trace:
        wait_for(lambda: list(trace.entries("confirm")), "a hire in the next run")


@pytest.mark.slow
def test_the_trace_tells_where_agents_run_and_which_of_them_are_dead(testbed, monkeypatch):
    monkeypatch.setattr(presence, "_QUIET_S", 0)
    trace = testbed.up().trace
    wait_for(lambda: len(presence.presence(trace)) == 4, "every agent to be listed")
    assert presence.presence(trace)["station-1"].pid == testbed.processes["stations"].pid
    testbed.kill("stations")
    wait_for(lambda: presence.presence(trace)["station-1"].silent_since_s is not None)
    assert presence.presence(trace)["uav-1"].silent_since_s is None
    assert any("fell silent" in note and "station-1" in note for note in notes_of(trace))
    testbed.start("stations")
    wait_for(lambda: presence.presence(trace)["station-1"].silent_since_s is None)
    assert not presence.is_abandoned(trace)
    testbed.kill("bus")
    assert presence.is_abandoned(trace)


@pytest.mark.slow
def test_a_station_that_takes_over_a_name_numbers_its_rounds_and_hotspots_on_from_the_last(testbed):
    testbed.up().expect("confirm")
    testbed.processes["stations"].terminate()
    left = testbed.expect("leave", agent="station-1")
    held, learned = (len(list(testbed.trace.entries(kind))) for kind in ("request", "hotspot"))
    testbed.start("successor", "station", f"--state={testbed.folder / 'empty'}")
    request = testbed.expect("request", after=left.seq).message
    assert (request.round, request.body.hotspot) == (f"station-1:{held + 1}", learned + 1)
    assert check(testbed.finish()).ok


@pytest.mark.slow
def test_a_plugin_s_failure_in_an_agent_started_by_hand_is_noted(testbed):
    (testbed.folder / "mine.py").write_text(
        "from skylease_agents import Strategy\n"
        "class Wrong(Strategy):\n    def claim(self, *given): return 'near'\n"
    )
    testbed.up("fleet.strategy=mine:Wrong", uavs=0)
    assert testbed.start("uav", "uav", "--plugin=mine:Wrong").wait(PATIENCE_S) == 1
    wait_for(lambda: any("Wrong.claim" in note for note in notes_of(testbed.trace)), "a note")


@pytest.mark.slow
def test_at_its_limit_a_run_ends_with_every_contract_settled(testbed):
    testbed.start_bus("--max-trace-mb=1")
    testbed.start_orchestrator(LONG, "timeouts.report_s=1", "timeouts.wall_s=0.02")
    for name, *command in (("lock",), ("station",), ("uav", "--count=2")):
        testbed.start(name, name, *command)
    testbed.expect("confirm")
    with sqlite3.connect(testbed.run / "trace.sqlite") as db:  # Hours of messages, in effect.
        db.execute("CREATE TABLE ballast AS SELECT zeroblob(1000000)")
    db.close()
    for name, process in testbed.processes.items():
        assert process.wait(PATIENCE_S) == 0, testbed.log(name)
    summary = json.loads((testbed.run / "summary.json").read_text())
    assert summary["ended"] == "stopped"
    assert any("limit of 1 MB" in note for note in summary["notes"])
    assert summary["recalled"] == summary["contracts"] == 1
    assert not check(testbed.trace).unsettled


def test_a_filling_disk_brings_one_warning_and_then_ends_the_run(tmp_path, monkeypatch):
    space, disk = DiskSpace(tmp_path, None), SimpleNamespace(free=2e9)
    monkeypatch.setattr("shutil.disk_usage", lambda folder: disk)
    with capture_logs() as logs:
        for disk.free, warnings in ((2e9, 0), (9e8, 1), (8e8, 1)):
            assert space.shortage(quiet_run()) is None
            assert len(logs) == warnings
    disk.free = 4e7
    assert space.shortage(quiet_run()) == "its disk had only 40 MB left"


def test_state_is_synced_to_the_disk_at_every_commit(tmp_path):
    """No test can cut the power, so this one checks the setting that SQLite documents for it."""
    store = StateStore(tmp_path)
    assert store._db.execute("PRAGMA synchronous").fetchone() == (2,)
    store.close()


def test_a_scenario_can_be_checked_without_a_bus(capsys):
    assert main(["orchestrator", "stadium", "--check"]) == 0
    assert main(["orchestrator", "stadion", "--check"]) == 2
    faulty = "orchestrator", "--check", "--set=fleet.strategy=support.faulty:NanClaim"
    assert main(faulty) == 2
    assert "--plugin support.faulty:NanClaim" in capsys.readouterr().err
    assert main([*faulty, "--plugin=support.faulty:NanClaim"]) == 0
