"""Live runs with a radio beyond the paper's."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Telemetry
from support import city
from support.testbed import COMMAND, PATIENCE_S, Testbed

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent


def serve_one_contract(testbed, script):
    """Lets an outside UAV complete a contract, and gives the finished trace."""
    assert testbed.start("keys", "keys", "issue", "acme").wait(PATIENCE_S) == 0
    testbed.spawn("outsider", [sys.executable, script, "--key", "acme.key"])
    testbed.expect_contract(after=0, agent="acme.uav-1")
    trace = testbed.finish()
    assert check(trace).violations == []
    return trace


@pytest.mark.parametrize("release", ["1-8107083", "2-875bf6b"])
def test_a_released_example_uav_completes_a_contract_under_nr(release, tmp_path):
    script = tmp_path / "uav.py"
    with tarfile.open(HERE.parents[1] / "released" / release / "examples.tar.xz") as archive:
        script.write_bytes(archive.extractfile("examples/uav.py").read())
    with Testbed(tmp_path) as testbed:
        testbed.up("radio.preset=nr", "radio.carriers=2", uavs=0)
        trace = serve_one_contract(testbed, script)
        assert next(trace.entries("request")).message.body.capacity.modem


def test_a_station_and_an_outside_uav_work_among_buildings_without_the_file(tmp_path):
    settings = city.settings(city.blocks(seed=1), tmp_path)
    changes = settings | {"radio.preset": "nr", "fleet.uavs": 0}
    with Testbed(tmp_path) as testbed:
        testbed.start_bus()
        testbed.start_orchestrator(*(f"{key}={json.dumps(v)}" for key, v in changes.items()))
        testbed.expect("tick")
        Path(settings["radio.buildings"]).unlink()
        testbed.start("lock", "lock")
        testbed.start("stations", "station")
        trace = serve_one_contract(testbed, HERE.parents[2] / "examples/uav.py")
        legs = [course for _, course in trace.bodies(Telemetry) if course.state == "flying"]
        assert legs[0].target_m[:2] == legs[0].position_m[:2], "it climbs before it crosses"


def test_helsinki_runs_live(real_data, tmp_path):
    brief = {"duration_s": 400, "contract.service_s": 300, "contract.kappa": 0.4, "speed": 30}
    command = [*COMMAND, "run", real_data / "helsinki/square.toml", f"--out={tmp_path / 'run'}"]
    command += ["--processes=2", "--set=contract.learning_s=30", "--set=timeouts.wall_s=0.4"]
    command += [f"--set={key}={value}" for key, value in brief.items()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE_S)
    assert done.returncode == 0, done.stderr
    assert main(["trace", "check", str(tmp_path / "run")]) == 0
    with Trace.open(tmp_path / "run") as trace:
        assert len(trace.header.buildings) > 100
    assert json.loads((tmp_path / "run/summary.json").read_text())["carried_bits"] > 0
