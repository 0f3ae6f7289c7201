"""Real processes, killed and paused."""

import signal

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.trace.reader import Trace
from support.testbed import Testbed, wait_for

SECOND_CROWD = "crowds=[{centre_m=[20,0],rate_bps=2e8},{centre_m=[380,0],rate_bps=2e8}]"


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as made:
        yield made


def assert_rules_hold(trace):
    report = check(trace)
    assert report.ok, report


@pytest.mark.slow
def test_hiring_resumes_after_each_service_is_killed(testbed):
    testbed.up()
    for name in ("lock", "orchestrator", "bus"):
        testbed.expect("confirm", after=testbed.trace.last_seq)
        testbed.kill(name)
        testbed.start(name)
        if name == "lock":
            testbed.expect("ready", agent="lock", where=lambda message: message.life == 2)
    testbed.expect_contract(after=testbed.expect("resumed").seq)
    testbed.start("newcomer", "uav")
    testbed.expect("ready", agent="uav-3")
    trace = testbed.finish()
    tokens = [entry.message.body.token for entry in trace.entries("grant")]
    assert tokens == sorted(tokens)
    assert len({entry.message.body.run for entry in trace.entries("tick", "welcome")}) == 1
    assert_rules_hold(trace)


@pytest.mark.slow
def test_hiring_resumes_after_each_kind_of_process_is_paused(testbed):
    testbed.up("timeouts.wall_s=0.1")
    for name in ("uavs", "stations", "lock", "bus"):
        since = testbed.expect("confirm", after=testbed.trace.last_seq).seq
        testbed.processes[name].send_signal(signal.SIGSTOP)
        if name == "uavs":
            testbed.expect("settle", after=since, status="lost")
        elif name == "stations":
            testbed.expect("progress", after=since, ended=True)
        elif name == "lock":
            testbed.expect("acquire", after=testbed.expect("acquire", after=since).seq)
        else:
            testbed.processes["orchestrator"].send_signal(signal.SIGSTOP)
            wait_for(lambda: "waiting for the bus" in testbed.log("lock"), "the lock to notice")
            testbed.processes["orchestrator"].send_signal(signal.SIGCONT)
        testbed.processes[name].send_signal(signal.SIGCONT)
    testbed.expect_contract()
    assert_rules_hold(testbed.finish())


@pytest.mark.slow
def test_a_station_killed_with_the_lock_loses_it_and_later_pays_each_contract_once(testbed):
    # A long wait for replies keeps the holder in its round until it is killed.
    testbed.up(SECOND_CROWD, "timeouts.reply_s=20", stations=2, uavs=3)
    hired = testbed.expect("confirm")
    holder = testbed.expect("request", after=hired.seq).message.sender
    testbed.kill("stations")
    testbed.expect("expired", agent=holder)
    testbed.start("stations")
    paid = testbed.expect("receipt", round=hired.message.round)
    assert paid.message.body.payment > 0
    testbed.expect_contract()
    trace = testbed.finish()
    settles = [entry.message.body for entry in trace.entries("settle", round=hired.message.round)]
    assert len(set(settles)) == 1
    assert {entry.message.sender for entry in trace.entries("load")} == {"station-1", "station-2"}
    assert_rules_hold(trace)


@pytest.mark.slow
def test_a_dead_uav_is_paid_pro_rata_and_replaced_and_gets_its_name_back(testbed):
    testbed.up("timeouts.wall_s=0.05", "contract.service_s=200", uavs=1)
    serving = testbed.expect("confirm", where=lambda m: m.body.through_s > m.body.start_s + 15)
    testbed.kill("uavs")
    testbed.start("spare", "uav", f"--state={testbed.folder / 'spare'}")
    lost = testbed.expect("settle", round=serving.message.round)
    award = testbed.expect("award", round=serving.message.round).message.body
    assert lost.message.body.status == "lost"
    assert 0 < lost.message.body.payment < award.payment
    testbed.expect("confirm", agent="uav-2")
    testbed.start("uavs")
    receipt = testbed.expect("receipt", agent="uav-1", round=serving.message.round)
    assert receipt.message.body.balance == lost.message.body.payment
    assert_rules_hold(testbed.finish())


@pytest.mark.slow
def test_scenario_faults_strike_a_live_run_and_are_marked(testbed):
    outages = "[{agent='uav-1',start_s=20,end_s=40},{agent='lock',kind='pause',start_s=5,end_s=15}]"
    noise = "faults={loss=0.1,jitter_s=1,duplicate=0.2,reorder=0.2}"
    testbed.up(noise, f"faults.outages={outages}", 'channel="regional"')
    for kind in ("loss", "delay", "duplicate", "reorder", "crash", "pause"):
        testbed.expect("fault", kind=kind)
    testbed.expect_contract(after=testbed.expect("welcome", name="uav-1", life=2).seq)
    assert_rules_hold(testbed.finish())


@pytest.mark.slow
def test_a_run_killed_outright_opens_with_every_message_that_an_agent_heard(testbed):
    testbed.up()
    testbed.expect("confirm")
    for name in testbed.processes:
        testbed.kill(name)
    logged = testbed.log("uavs").count('"event": "reply"')
    with Trace.open(testbed.run) as trace:
        assert not trace.closed
        assert len(list(trace.entries("reply"))) == logged == 2
        assert_rules_hold(trace)
