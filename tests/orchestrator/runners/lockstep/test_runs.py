"""Lockstep with real processes: the results that it repeats, and the ways in which it can hang."""

import json
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.trace.reader import Trace
from support.rivals import SHARING
from support.testbed import COMMAND, PATIENCE_S, TINY, Testbed, is_gone, wait_for

TESTS = Path(__file__).parents[3]
EXAMPLE = TESTS.parent / "examples" / "uav.py"
SHORT, ENDLESS = "--set=duration_s=150", "--set=duration_s=86400"


@pytest.fixture(autouse=True)
def in_a_folder_with_a_scenario(tmp_path, monkeypatch):
    (tmp_path / "tiny.toml").write_text(TINY)
    monkeypatch.chdir(tmp_path)


def example(*changes):
    """The command that starts a copy of the example UAV, with each (old, new) change."""
    text = EXAMPLE.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    Path("mine.py").write_text(text, encoding="utf-8")
    return shlex.join([sys.executable, "mine.py"])


def deaf_example():
    """It ignores signals, and never answers a request."""
    hook = "        step, acts = "
    stall = "        if message['body']['event'] == 'message':\n"
    return example((hook, f"{stall}            Path('stuck').touch(); time.sleep(999)\n{hook}"))


@contextmanager
def running(*arguments, out="run"):
    command = [*COMMAND, "run", "tiny.toml", "--lockstep", "--processes=2", f"--out={out}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *arguments], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()  # Its children see the end of their input, and stop.


def outcome(process, out="run"):
    """The exit status, the standard error and the summary."""
    errors = process.communicate(timeout=PATIENCE_S)[1]
    assert "Traceback" not in errors
    return process.returncode, errors, json.loads(Path(out, "summary.json").read_text())


def family_once_hiring(process):
    assert any(" hires uav-" in line for line in process.stdout)
    return psutil.Process(process.pid).children(recursive=True)


def contracts(folder):
    table = Path(folder, "contracts.csv").read_bytes()
    assert b"completed" in table
    return table


def test_it_writes_the_contracts_of_a_simulation_and_its_trace_replays():
    options = SHORT, "--seed=3", "--set=faults.loss=0.2"
    with running(*options) as process:
        assert main(["simulate", "tiny.toml", "--out=virtual", *options]) == 0
        status, _, summary = outcome(process)
    assert (status, summary["ended"], summary["runner"]) == (0, "finished", "lockstep")
    assert contracts("run") == contracts("virtual")
    assert main(["trace", "replay", "run"]) == main(["trace", "check", "run"]) == 0


@pytest.mark.slow
def test_stations_that_share_regions_and_statuses_hire_as_in_a_simulation():
    Path("tiny.toml").write_text(SHARING)
    options = "--set=contract.longest_s=150", "--set=station.policy_options.handover=false"
    with running(*options) as process:
        assert main(["simulate", "tiny.toml", "--out=virtual", *options]) == 0
        assert outcome(process)[0] == 0
    assert contracts("run") == contracts("virtual")
    assert main(["trace", "replay", "run"]) == main(["trace", "check", "run"]) == 0


@pytest.mark.slow
def test_a_slow_predictor_changes_nothing():
    slow = "--set=predictor=support.faulty:SlowForecast", f"--set=plugin_path={TESTS}"
    options = *slow, "--set=duration_s=75", "--set=crowds=[{centre_m=[20,0],rate_bps=2e8,end_s=50}]"
    with running(*options) as process:
        assert main(["simulate", "tiny.toml", "--out=virtual", *options]) == 0
        assert outcome(process)[0] == 0
    assert contracts("run") == contracts("virtual")


@pytest.mark.slow
def test_a_plugin_s_failure_is_the_run_s_failure():
    options = "--set=fleet.strategy=support.faulty:NanClaim", f"--set=plugin_path={TESTS}"
    with running(*options) as process:
        status, errors, summary = outcome(process)
    assert (status, summary["ended"]) == (1, "failed")
    assert summary["failure"].startswith("NanClaim.claim returned travel_s=nan")
    assert f"error: {summary['failure']}" in errors


@pytest.mark.slow
def test_two_runs_with_the_example_uav_give_the_same_contracts():
    options = SHORT, "--set=faults.loss=0.1", f"--uav-command={example()}", "--outside-uavs=2"
    for out in ("first", "second"):
        with running(*options, out=out) as process:
            status, _, summary = outcome(process, out)
        assert (status, summary["violations"]) == (0, 0)
    assert contracts("first") == contracts("second")


@pytest.mark.slow
def test_a_run_ends_by_reporting_an_outsider_s_impossible_arrival():
    at_once = "arrival_s = now_s + self.travel_s(point_m, *onward_m)", "arrival_s = now_s + 0.01"
    unseen = 'self.send("telemetry",', '("telemetry",'
    with running(SHORT, f"--uav-command={example(at_once, unseen)}", "--outside-uavs=2") as process:
        status, errors, summary = outcome(process)
    assert status == 1
    assert "rules were broken" in errors
    assert any(note.startswith("Broken") and "arriv" in note for note in summary["notes"])


@pytest.mark.slow
def test_a_sweep_over_an_outside_uav_resumes_unless_the_uav_has_changed(capsys):
    sweep = ["sweep", "tiny.toml", SHORT, "--out=sweep", "--jobs=1", f"--uav-command={example()}"]
    assert main([*sweep, "--replications=1"]) == 0
    assert main([*sweep, "--replications=2"]) == 0
    assert "Resuming: 1 of 2" in capsys.readouterr().err
    runs = map(json.loads, Path("sweep/finished.jsonl").read_text().split("\n")[1:])
    assert [(run["violations"], run["completed"] > 0) for *_, run in runs] == [(0, True)] * 2
    example(("Example UAV", "Another UAV"))
    assert main([*sweep, "--replications=3"]) == 2
    assert "uav_command" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill-9"])
def test_a_stopped_sweep_over_an_outside_uav_leaves_no_process_and_no_scratch(monkeypatch, stop):
    (scratch := Path("scratch").absolute()).mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    sweep = ["sweep", "tiny.toml", "--out=sweep", "--jobs=1", f"--uav-command={deaf_example()}"]
    with subprocess.Popen(
        [*COMMAND, *sweep],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            wait_for(Path("stuck").exists)
            family = psutil.Process(process.pid).children(recursive=True)
            assert any(scratch.iterdir())
            process.send_signal(stop)
            process.wait(PATIENCE_S)
        finally:
            process.kill()
    wait_for(lambda: all(map(is_gone, family)), "the processes to end")
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_an_agent_that_does_not_answer_is_named_with_what_it_owes():
    with running(f"--uav-command={deaf_example()}", "--answer-s=8") as process:
        wait_for(Path("stuck").exists)
        family = psutil.Process(process.pid).children(recursive=True)
        status, errors, summary = outcome(process)
    assert (status, summary["ended"]) == (1, "failed")
    owed = "uav-1 did not answer step 2, the `request` from station-1 in round station-1:1"
    assert owed in summary["failure"]
    assert f"error: {owed}" in errors
    assert all(map(is_gone, family))


@pytest.mark.slow
def test_a_deaf_outsider_does_not_outlive_a_killed_launcher():
    with running(f"--uav-command={deaf_example()}") as process:
        wait_for(Path("stuck").exists)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_for(lambda: all(map(is_gone, family)), "the processes to end")
    with Trace.open(Path("run")) as trace:
        assert trace.closed


@pytest.mark.slow
def test_a_dead_agent_fails_the_run_and_leaves_a_trace_and_no_process():
    with running(ENDLESS) as process:
        family = family_once_hiring(process)
        next(each for each in family if "uav" in each.cmdline()).kill()
        status, _, summary = outcome(process)
    assert (status, summary["ended"]) == (1, "failed")
    assert "did not answer step" in summary["failure"]
    assert any("uav process" in note and "killed" in note for note in summary["notes"])
    assert summary["contracts"]
    assert all(map(is_gone, family))


@pytest.mark.slow
def test_ctrl_c_settles_every_contract_and_leaves_no_process():
    with running(ENDLESS) as process:
        family = family_once_hiring(process)
        process.send_signal(signal.SIGINT)
        status, _, summary = outcome(process)
    assert (status, summary["ended"]) == (0, "stopped")
    with Trace.open(Path("run")) as trace:
        report = check(trace)
    assert (report.ok, bool(report.unsettled)) == (True, False)
    assert all(map(is_gone, family))


@pytest.mark.slow
def test_a_command_whose_uav_does_not_opt_in_is_told_why():
    command = example(('join["lockstep"] = True', "pass"))
    with running(f"--uav-command={command}") as process:
        status, errors, _ = outcome(process)
    assert status == 1
    assert "status 1. Its last line: refused: this run is in lockstep" in errors


@pytest.mark.slow
def test_a_late_joiner_enters_between_instants_works_and_may_leave(tmp_path):
    with Testbed(tmp_path) as testbed:
        testbed.start_bus()
        options = "--lockstep", ENDLESS, "--set=fleet.uavs=0"
        testbed.start("orchestrator", "orchestrator", "tiny.toml", *options)
        testbed.start("lock", "lock")
        testbed.start("stations", "station", "--fill")
        testbed.expect("unmet")
        late = testbed.spawn("late", shlex.split(example()))
        assert testbed.expect("ready", agent="uav-1").time_s > 0
        testbed.expect_contract(after=0, agent="uav-1")
        late.terminate()
        testbed.expect("leave", agent="uav-1")
        trace = testbed.finish()
        assert all(process.wait(PATIENCE_S) == 0 for process in testbed.processes.values())
        assert check(trace).ok
        wait_for((testbed.run / "summary.json").exists)
        assert "need not give these results again" in (testbed.run / "summary.json").read_text()


@pytest.mark.slow
def test_an_agent_that_never_joins_is_named(tmp_path):
    with Testbed(tmp_path) as testbed:
        testbed.start_bus()
        options = "--lockstep", "--wait-s=1", "--outside-uavs=1"
        process = testbed.start("orchestrator", "orchestrator", "tiny.toml", *options)
        assert process.wait(PATIENCE_S) == 1
        assert "station-1, uav-1 (an outside UAV), uav-2 never" in testbed.log("orchestrator")
        assert testbed.processes["bus"].wait(PATIENCE_S) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --lockstep --speed=5", "--speed"),
        ("run --outside-uavs=2", "give the --uav-command"),
        ("run --uav-command=no-such-bidder", "'no-such-bidder' is not a program"),
        ("run --uav-command=", "'' is not a program"),
        ('run "--uav-command=sh \'x"', "no closing quotation"),
        ("run tiny.toml --uav-command=true --outside-uavs=3", "more than fleet.uavs, 2"),
        ("run --set=fleet.uav_command=true", "uav_command"),
        ("orchestrator --lockstep --forever", "needs an end"),
    ],
)
def test_a_bad_option_is_refused_before_anything_starts(arguments, cause, capfd):
    assert main(shlex.split(arguments)) == 2
    assert cause in capfd.readouterr().err
    assert not Path("runs").exists()
