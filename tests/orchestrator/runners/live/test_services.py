"""Services and agents started by hand."""

import resource
import socket
import subprocess
import sys

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.bus.keyring import key_path
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.keys import Key
from skylease_protocol.messages.lock import Release
from skylease_protocol.names import Role
from support.client import Client
from support.testbed import COMMAND, PATIENCE_S, Testbed, free_port_pair, wait_for

TWO_CROWDS = "crowds=[{centre_m=[20,0],rate_bps=2e8},{centre_m=[380,0],rate_bps=2e8}]"


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as made:
        yield made


@pytest.mark.slow
def test_agents_may_start_before_the_bus_and_one_process_fills_every_station(testbed):
    testbed.address = f"tcp://127.0.0.1:{free_port_pair()}"
    testbed.start("uavs", "uav", "--count=2")
    testbed.start("station", "station", "--fill")
    testbed.start("lock", "lock")
    testbed.start_orchestrator(TWO_CROWDS, "duration_s=100", forever=False)
    for name in list(testbed.processes):
        wait_for(lambda name=name: "waiting for the bus" in testbed.log(name), name)
    testbed.start_bus()
    for name, process in testbed.processes.items():
        assert process.wait(PATIENCE_S) == 0, testbed.log(name)
    assert {entry.message.sender for entry in testbed.trace.entries("settle")} == {
        "station-1",
        "station-2",
    }
    assert (testbed.run / "summary.json").exists()
    assert check(testbed.trace).ok


@pytest.mark.slow
def test_a_uav_that_is_told_to_stop_is_settled_first_and_its_part_is_filled_again(testbed):
    testbed.up("contract.service_s=500", uavs=1)
    hired = testbed.expect("confirm").message
    testbed.processes["orchestrator"].terminate()
    assert testbed.processes["orchestrator"].wait(PATIENCE_S) == 0
    testbed.start("orchestrator")
    testbed.start("spare", "uav")
    testbed.processes["uavs"].terminate()
    assert testbed.processes["uavs"].wait(PATIENCE_S) == 0
    assert testbed.expect("settle", round=hired.round).message.body.status == "abandoned"
    assert testbed.expect("leave", agent="uav-1").message.body.unsettled == ()
    testbed.expect("confirm", where=lambda message: message.round != hired.round)
    assert check(testbed.finish()).ok


@pytest.mark.slow
def test_a_station_that_was_stopped_while_it_joined_does_not_keep_the_run_open(testbed):
    testbed.up()
    testbed.processes["stations"].terminate()
    testbed.expect("leave", agent="station-1")
    key = Key.read(key_path(testbed.home / "keys", Role.STATION))
    with Client(testbed.address, key, "station-late") as late:
        assert late.join().name == "station-1"
    testbed.processes["orchestrator"].terminate()
    assert testbed.processes["orchestrator"].wait(PATIENCE_S) == 0
    testbed.expect("tick", phase="ended")


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's file size")
@pytest.mark.slow
def test_on_a_full_disk_the_bus_stops_and_the_trace_still_opens(testbed):
    testbed.up()
    before = testbed.expect("confirm").seq
    size = (testbed.run / "trace.sqlite-wal").stat().st_size
    resource.prlimit(testbed.processes["bus"].pid, resource.RLIMIT_FSIZE, (size, size))
    assert testbed.processes["bus"].wait(PATIENCE_S) == 1
    assert "cannot write" in testbed.log("bus")
    with Trace.open(testbed.run) as trace:
        assert len(list(trace.entries())) >= before
        assert check(trace).ok


def test_without_keys_the_bus_binds_only_to_loopback(tmp_path):
    command = [*COMMAND, "bus", "--no-keys", "--bus=tcp://0.0.0.0:0", f"--runs={tmp_path}"]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert refused.returncode == 2
    assert "--insecure" in refused.stderr


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        command = [*COMMAND, "bus", f"--bus={address}", f"--runs={tmp_path}"]
        refused = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert refused.returncode == 2
    assert f"cannot listen at {address}" in refused.stderr


def test_the_small_processes_load_no_numerical_library():
    modules = "skylease.cli.agents", "skylease.cli.services", "skylease_orchestrator.bus.relay"
    code = "".join(f"import {name};" for name in modules)
    code += "import sys; print({'numpy', 'pandas', 'scipy', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_replicas_get_different_slots_and_a_successor_inherits_a_freed_one(tmp_path):
    first, second = StateStore(tmp_path), StateStore(tmp_path)
    first.save("run", "uav-1", "key", Release(ticket=7))
    first.commit()
    first.save("run", "uav-1", "never committed", Release(ticket=8))
    first.close()
    successor = StateStore(tmp_path)
    assert second.instance != first.instance == successor.instance
    assert successor.load("run", "uav-1") == {"key": '{"ticket":7}'}
    second.close()
    successor.close()


@pytest.mark.slow
def test_a_supervisor_ends_the_run_once_the_stations_have_left_though_a_uav_has_vanished(testbed):
    testbed.up("timeouts.wall_s=0.05", uavs=1)
    testbed.kill("uavs")
    for name in ("stations", "orchestrator"):
        testbed.processes[name].terminate()
        assert testbed.processes[name].wait(PATIENCE_S) == 0
    assert testbed.expect("tick", phase="ended")
