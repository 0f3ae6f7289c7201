"""The example UAV in runs with depots."""

import ast
import shlex
import shutil
import signal
import subprocess
import sys

import msgpack
import pytest

from released.stored import RELEASES, unpack
from skylease_orchestrator.analysis.flights import flight_logs
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.registry import NO_DEPOT_MODE
from support.depot import DEPOT, YARD
from support.loopback import Loopback
from support.outsider import EXAMPLES, SCRIPT, Outsider, assert_clean, bodies, flown
from support.testbed import COMMAND, PATIENCE_S, TINY_DEPOT, Testbed

ALONE = {"fleet.uavs": 1}


def phases(trace, uav="uav-1"):
    return [course.phase for course in bodies(trace, "telemetry", uav)]


def test_it_imports_only_the_standard_library_and_the_first_example():
    nodes = list(ast.walk(ast.parse((EXAMPLES / "depot_uav.py").read_text(encoding="utf-8"))))
    modules = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"uav"}


@pytest.mark.parametrize("mechanism", ["second-score", "general-menu", "closest"])
def test_its_bid_from_a_quote_is_the_built_in_uav_s(mechanism):
    changes = ALONE | {"mechanism": mechanism, "duration_s": 30, "weather.wind_mps": [5, 2]}
    with flown(changes) as theirs, Loopback(changes, scenario=DEPOT).play() as ours:
        expected = bodies(ours, "reply")[0].model_dump(exclude_none=True)
        assert bodies(theirs, "reply")[0].model_dump(exclude_none=True) == pytest.approx(expected)


@pytest.mark.parametrize(("spares", "turnaround"), [(0, "charge"), (1, "swap")])
def test_it_serves_lands_fills_its_battery_and_is_hired_again(spares, turnaround):
    with flown(ALONE | {"depots": [YARD | {"spare_batteries": spares, "swap_s": 20}]}) as trace:
        told = phases(trace)
        assert bodies(trace, "settle")[0].status == "completed"
        assert told.index("landing") < told.index(turnaround)
        assert "hover" in told[told.index(turnaround) :]


@pytest.mark.parametrize("end_s", [16, 40, 150], ids=["on-its-pad", "on-its-way", "in-service"])
def test_recalled_at_the_run_s_end_it_bills_what_it_flies_and_ends_on_its_pad(end_s):
    with flown(ALONE | {"duration_s": end_s}) as trace:
        [log], [settle] = flight_logs(trace), bodies(trace, "settle")
        [used] = log.usage_by_round().values()
        cost = 1e-3 * used.energy_j + 20 * used.flight_s / 3600
        assert settle.status == "recalled"
        assert bodies(trace, "progress")[-1].cost == pytest.approx(cost)
        assert settle.payment >= cost - 1e-9
        assert phases(trace)[-1] == "ground"
        assert bodies(trace, "telemetry")[-1].at_s < end_s + 100


def test_it_stays_on_its_pad_while_the_arbiter_cannot_hear_it():
    cut = {"faults.partitions": [{"agents": ["lock"], "start_s": 10.5, "end_s": 60}]}
    with flown(ALONE | cut | {"duration_s": 50}) as trace:
        assert bodies(trace, "award")
        assert set(phases(trace)) == {"ground"}


def test_it_reports_the_end_of_a_contract_that_is_cancelled():
    outsider = Outsider(ALONE)
    outsider.loopback.scheduler.run_until(50)
    outsider.acts = []
    outsider.uav.attend({"type": "cancel", "round": outsider.uav.job.round, "body": {}}, 50)
    outsider.loopback.writer.close().close()
    sent = [msgpack.unpackb(act.send) for act in outsider.acts]
    assert [each["body"]["ended"] for each in sent if each["type"] == "progress"] == [True]


@pytest.mark.parametrize("seed", range(2))
def test_it_keeps_the_rules_on_a_lossy_network(seed):
    faults = {"loss": 0.2, "duplicate": 0.2, "reorder": 0.1, "jitter_s": 0.2}
    with flown({"seed": seed, "faults": faults, "fleet.uavs": 2}) as trace:
        assert bodies(trace, "confirm")


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path, TINY_DEPOT) as made:
        yield made


@pytest.mark.slow
def test_live_it_is_hired_lands_charges_and_leaves_in_flight(testbed):
    testbed.up("faults.loss=0.05", uavs=0)
    assert testbed.start("keys", "keys", "issue", "acme").wait(PATIENCE_S) == 0
    uav = testbed.spawn("example", [sys.executable, SCRIPT, "--key", "acme.key"])
    paid = testbed.expect_contract(after=0, agent="acme.uav-1")
    charged = testbed.expect("telemetry", after=paid.seq, phase="charge")
    testbed.expect("telemetry", after=charged.seq, phase="hover")
    uav.send_signal(signal.SIGINT)
    assert uav.wait(PATIENCE_S) == 0, testbed.log("example")
    testbed.expect("leave", agent="acme.uav-1")
    trace = testbed.finish()
    assert phases(trace, "acme.uav-1")[-2:] == ["landing", "ground"]
    assert_clean(trace)


@pytest.mark.slow
def test_in_lockstep_it_is_hired_lands_and_charges_beside_a_built_in_uav(tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY_DEPOT)
    outsider = f"--uav-command={shlex.join([sys.executable, str(SCRIPT)])}"
    command = [*COMMAND, "run", "tiny.toml", "--lockstep", "--out=run", outsider]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=PATIENCE_S)
    with Trace.open(tmp_path / "run") as trace:
        assert "completed" in [settle.status for settle in bodies(trace, "settle")]
        assert {"landing", "charge"} <= set(phases(trace))
        assert_clean(trace)


@pytest.mark.slow
def test_a_uav_without_this_mode_is_told_why_it_cannot_join(testbed, tmp_path):
    testbed.start_bus()
    testbed.start_orchestrator()
    packed = [path for release in RELEASES for path in release.glob("examples.tar.xz")]
    told = {unpack(path, tmp_path / path.parent.name) / "uav.py": NO_DEPOT_MODE for path in packed}
    assert len(told) >= 2
    told[shutil.copy(SCRIPT, tmp_path / "alone.py")] = "run depot_uav.py"
    for number, (script, reason) in enumerate(told.items()):
        assert testbed.spawn(f"uav{number}", [sys.executable, script]).wait(PATIENCE_S) == 1
        assert reason in testbed.log(f"uav{number}")
    assert not list(testbed.trace.entries("welcome"))
