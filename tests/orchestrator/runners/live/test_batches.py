"""Real processes in runs with operators and batches."""

import signal
import subprocess

import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.replay import replay
from skylease_orchestrator.trace.reader import Trace
from support.rivals import RIVALS
from support.testbed import COMMAND, PATIENCE_S, Testbed

pytestmark = pytest.mark.slow

SHORT = "--set=duration_s=900"
IN_BATCHES = 'mechanism="batch"', "contract.revenue_per_bit=1e-6", "station.max_parts=1"
SECOND_CROWD = "crowds=[{centre_m=[20,0],rate_bps=2e8},{centre_m=[380,0],rate_bps=2e8}]"

honest_and_withholding = pytest.mark.parametrize("strategy", ["honest", "withhold"])


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as made:
        yield made


def run_rivals(folder, *options):
    command = [*COMMAND, "run", RIVALS, SHORT, "--processes=2", f"--out={folder}", *options]
    subprocess.run(command, check=True, timeout=2 * PATIENCE_S)
    return Trace.open(folder)


def assert_sound(trace):
    assert check(trace).violations == []
    replayed = replay(trace)
    assert replayed.differences == []
    assert replayed.confirmed
    assert not list(trace.entries("dropped"))


def next_clearing(testbed, token):
    """That of the very next batch to be broadcast."""
    batch = testbed.expect("batch", where=lambda message: message.body.token > token).message.body
    return testbed.expect("clearing", token=batch.token).message.body


@honest_and_withholding
def test_the_rivals_run_live(tmp_path, strategy):
    options = f"--set=operators.0.strategy={strategy}", "--speed=40", "--set=timeouts.wall_s=0.2"
    with run_rivals(tmp_path / "run", *options) as trace:
        assert_sound(trace)
        assert any(entry.message.body.delivered_bits for entry in trace.entries("settle"))
        assert any(trace.entries("instruction")) == (strategy == "withhold")


@honest_and_withholding
def test_the_rivals_in_lockstep_have_the_contracts_of_their_simulation(tmp_path, strategy):
    option, stepped, virtual = (
        f"--set=operators.0.strategy={strategy}",
        tmp_path / "a",
        tmp_path / "b",
    )
    with run_rivals(stepped, "--lockstep", option) as trace:
        assert_sound(trace)
        assert any(trace.entries("settle"))
    assert main(["simulate", str(RIVALS), SHORT, option, f"--out={virtual}"]) == 0
    assert (stepped / "contracts.csv").read_bytes() == (virtual / "contracts.csv").read_bytes()


def test_a_holder_that_is_killed_in_mid_batch_costs_only_that_batch(testbed):
    # A long wait for bids keeps the batch open until its holder is killed.
    slow = "timeouts.reply_s=60", "timeouts.gather_s=20"
    testbed.start_bus()
    testbed.start_orchestrator(*IN_BATCHES, SECOND_CROWD, *slow, "fleet.spread_m=50")
    testbed.start("lock", "lock")
    testbed.start("uavs", "uav", "--count=2")
    for name in ("station-1", "station-2"):
        testbed.start(name, "station", f"--state={testbed.folder / name}")
        testbed.expect("welcome", name=name)
    batch = testbed.expect("batch").message
    holder, token = batch.sender, batch.body.token
    testbed.kill(holder)
    [stranded] = (lot.round for lot in batch.body.lots if not lot.round.startswith(holder))
    testbed.expect("unmet", round=stranded, cause="lease_lost")
    [lot] = next_clearing(testbed, token).allocations
    assert testbed.expect("confirm").message.round == lot.round
    assert_sound(testbed.finish())


def test_a_station_that_is_replaced_while_it_waits_for_a_batch_lists_new_rounds(testbed):
    testbed.up(*IN_BATCHES, "timeouts.gather_s=80", "contract.service_s=200")
    [listed] = testbed.expect("acquire").message.body.lots
    testbed.processes["stations"].terminate()
    testbed.expect("leave", agent="station-1")
    assert not any(testbed.trace.entries("request"))
    testbed.start("spare", "station", f"--state={testbed.folder / 'spare'}")
    [lot] = testbed.expect("acquire", where=lambda message: message.life == 2).message.body.lots
    assert (listed.round, lot.round) == ("station-1:1", "station-1:2")
    testbed.expect("confirm")
    assert_sound(testbed.finish())


def test_a_coordinator_that_is_killed_in_mid_batch_costs_only_that_batch(testbed):
    amber = 'operators=[{name="amber",uavs=3,strategy="withhold"}]'
    testbed.start_bus()
    testbed.start_orchestrator(*IN_BATCHES, amber, "fleet.uavs=3", "contract.learning_s=60")
    testbed.start("lock", "lock")
    testbed.start("stations", "station")
    coordinator = testbed.start("coordinator", "uav", f"--state={testbed.folder / 'first'}")
    testbed.expect("ready", agent="uav-1")
    testbed.start("uavs", "uav", "--count=2")
    testbed.expect("tick", phase="running")
    coordinator.send_signal(signal.SIGSTOP)  # So that it has yet to answer when it is killed.
    token = int(testbed.expect("disclosure", agent="uav-1").message.body.tender)
    testbed.kill("coordinator")
    assert testbed.expect("clearing", token=token).message.body.heard == ()
    [lot] = next_clearing(testbed, token).allocations
    assert lot.bids == 1  # The operator withholds as before.
    assert testbed.expect("confirm").message.round == lot.round
    assert_sound(testbed.finish())
