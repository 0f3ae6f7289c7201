"""Real processes in runs with depots."""

import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.flights import flight_logs
from skylease_orchestrator.replay import replay
from skylease_orchestrator.trace.reader import Trace
from support.runs import simulated
from support.testbed import COMMAND, PATIENCE_S, TINY_DEPOT, Testbed, wait_for

pytestmark = pytest.mark.slow

ZONES = Path(__file__).parents[3] / "deploy" / "files" / "zones.toml"


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path, TINY_DEPOT) as made:
        yield made


def assert_sound(trace):
    """The rules hold, the agents replay, and every flight is whole and ends with its reserve."""
    assert check(trace).violations == []
    assert replay(trace).differences == []
    logs = flight_logs(trace)
    left = [sortie.battery_left for log in logs for sortie in log.sorties()]
    assert left
    assert min(left) >= trace.header.rules.flight.reserve - 1e-9
    for course in (course for log in logs for course in log.courses if course.is_aloft):
        assert course.end_s <= course.telemetry.arrives_s + 1e-6


def run_zones(folder, *options):
    command = [*COMMAND, "run", ZONES, "--processes=2", f"--out={folder}", *options]
    subprocess.run(command, check=True, timeout=2 * PATIENCE_S)
    return Trace.open(folder)


def test_a_run_among_zones_ends_without_waiting_for_its_uavs_to_land(tmp_path):
    with run_zones(tmp_path / "run") as trace:
        assert_sound(trace)
        assert not list(trace.entries("dropped"))
        assert any(entry.message.body.delivered_bits for entry in trace.entries("settle"))
        landings = [e for e in trace.entries("telemetry") if e.message.body.phase == "landing"]
        assert landings[-1].message.body.at_s > landings[-1].time_s + 60


def test_a_run_among_zones_in_lockstep_has_the_messages_of_its_simulation(tmp_path):
    def messages(trace):
        return [(entry.time_s, entry.message) for entry in trace.entries() if entry.message.seq]

    with run_zones(tmp_path / "run", "--lockstep") as stepped, simulated({}, ZONES) as virtual:
        assert_sound(stepped)
        assert messages(stepped) == messages(virtual)


def test_a_uav_that_is_killed_in_flight_comes_home_and_another_takes_over(testbed):
    testbed.up('channel="regional"', uavs=1)
    testbed.expect("telemetry", phase="hover")
    testbed.kill("uavs")
    testbed.start("spare", "uav", f"--state={testbed.folder / 'spare'}")
    testbed.expect("telemetry", agent="uav-2", phase="hover")
    trace = testbed.finish()
    assert flight_logs(trace)[0].courses[-1].telemetry.phase == "ground"
    assert_sound(trace)


def test_a_uav_that_restarts_in_flight_lands_and_is_hired_again(testbed):
    testbed.up(uavs=1)
    testbed.expect("telemetry", phase="takeoff")
    testbed.kill("uavs")
    testbed.start("uavs")
    landed = testbed.expect("telemetry", phase="landing", where=lambda message: message.life == 2)
    testbed.expect("confirm", after=landed.seq, agent="uav-1")
    assert_sound(testbed.finish())


@pytest.mark.parametrize("disk", ["kept", "wiped"])
def test_flights_resume_after_the_arbiter_is_killed(testbed, disk):
    testbed.up("speed=40")
    testbed.expect("telemetry", phase="takeoff")
    testbed.kill("lock")
    if disk == "wiped":
        shutil.rmtree(testbed.home / "state" / "lock")
    testbed.start("lock")
    back = testbed.expect("ready", agent="lock", where=lambda message: message.life == 2)
    cleared = testbed.expect("clearance", after=back.seq, where=lambda m: m.body.service)
    testbed.expect("telemetry", after=cleared.seq, phase="takeoff")
    trace = testbed.finish()
    causes = {entry.message.body.cause for entry in trace.entries("denial")}
    assert ("unavailable" in causes) == (disk == "wiped")
    assert_sound(trace)


def test_a_flight_is_whole_although_the_bus_is_killed_during_it(testbed):
    testbed.up()
    testbed.expect("telemetry", phase="takeoff")
    testbed.kill("bus")
    wait_for(lambda: "waiting for the bus" in testbed.log("uavs"), "the UAVs to notice")
    testbed.start("bus")
    testbed.expect_contract(after=testbed.expect("resumed").seq)
    assert_sound(testbed.finish())


def test_the_uavs_the_bus_and_the_arbiter_load_no_numerical_library(tmp_path):
    for name in ("zones.geojson", "wind.csv"):
        shutil.copy(ZONES.with_name(name), tmp_path)
    with Testbed(tmp_path, ZONES.read_text()) as testbed:
        testbed.up(stations=3)
        testbed.expect("telemetry", phase="takeoff")

        def loads(name):
            paths = [
                each.path for each in psutil.Process(testbed.processes[name].pid).memory_maps()
            ]
            return any("numpy" in path or "shapely" in path for path in paths)

        assert [name for name in ("stations", "uavs", "bus", "lock") if loads(name)] == ["stations"]
