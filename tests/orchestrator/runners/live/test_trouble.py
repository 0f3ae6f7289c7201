"""A run that is stopped, falls behind, or has a faulty plug-in says so."""

import json
import signal
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest

from skylease_orchestrator.trace.reader import Trace
from support.testbed import COMMAND, PATIENCE_S, TINY, is_gone, wait_for

PLUGINS = """
import time
from pathlib import Path

from skylease_agents import Strategy
from skylease_models import Predictor
from skylease_models.predictors import PREDICTORS

class Endless(Strategy):
    def claim(self, round_id, request, truth):
        Path("stuck").touch()
        while True:
            try:
                time.sleep(0.01)
            except Exception:
                pass

class Deaf(Strategy):
    def claim(self, round_id, request, truth):
        Path("stuck").touch()
        while True:
            try:
                time.sleep(100)
            except BaseException:
                pass

class Dawdling(Strategy):
    def claim(self, round_id, request, truth):
        Path("stuck").touch()
        time.sleep(0.2)
        return truth

class Wrong(Strategy):
    def claim(self, round_id, request, truth):
        return "near"

class Slow(Predictor):
    seconds = [0, 1.5]  # The first fit is only a warm-up.

    def fit(self, records, **rest):
        time.sleep(self.seconds.pop(0) if self.seconds else 0)
        return next(iter(PREDICTORS.values()))().fit(records, **rest)

class Never(Slow):
    seconds = [0, 1000]
"""


@contextmanager
def started(folder, command, *arguments):
    (folder / "tiny.toml").write_text(TINY)
    (folder / "mine.py").write_text(PLUGINS)
    small = ["--processes=2"] * (command == "run")
    with subprocess.Popen(
        [*COMMAND, command, "tiny.toml", "--out=run", *small, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=folder,
    ) as process:
        try:
            yield process
        finally:
            process.kill()  # Its children see the end of their input, and stop.


def outcome(process, folder):
    """The exit status, all that was printed, and the summary."""
    output, errors = process.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in errors
    return (
        process.returncode,
        output + errors,
        json.loads((folder / "run/summary.json").read_text()),
    )


def lag_s(summary):
    [note] = [note for note in summary["notes"] if "fell behind its clock" in note]
    return float(note.split(" by ")[1].split()[0].replace(",", ""))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_simulation_says_so_and_exits_1(tmp_path, number):
    with started(tmp_path, "simulate", "--set=fleet.strategy=mine:Dawdling") as process:
        wait_for((tmp_path / "stuck").exists)
        process.send_signal(number)
        status, said, summary = outcome(process, tmp_path)
    assert (status, summary["ended"]) == (1, "stopped")
    assert "stopped before the end" in said


@pytest.mark.parametrize("command", ["simulate", pytest.param("run", marks=pytest.mark.slow)])
def test_a_signal_ends_a_plugin_that_loops_and_says_where_it_was(tmp_path, command):
    with started(tmp_path, command, "--set=fleet.strategy=mine:Endless") as process:
        wait_for((tmp_path / "stuck").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        status, said, summary = outcome(process, tmp_path)
    assert (status, summary["ended"]) == (1, "failed")
    assert "stuck in Endless.claim (mine.py:" in said
    assert "Endless.claim" in summary["failure"]
    assert all(map(is_gone, children))


@pytest.mark.slow
def test_a_plugin_that_swallows_everything_does_not_outlive_a_killed_launcher(tmp_path):
    with started(tmp_path, "run", "--set=fleet.strategy=mine:Deaf") as process:
        wait_for((tmp_path / "stuck").exists)
        children = psutil.Process(process.pid).children()
        process.kill()
        assert "stuck in Deaf.claim" in process.communicate(timeout=PATIENCE_S)[1]
    wait_for(lambda: all(map(is_gone, children)), "the processes to end")


@pytest.mark.slow
def test_a_plugin_s_failure_in_a_live_run_reaches_the_terminal_and_the_summary(tmp_path):
    with started(tmp_path, "run", "--set=fleet.strategy=mine:Wrong") as process:
        status, said, summary = outcome(process, tmp_path)
    assert (status, summary["ended"]) == (1, "failed")
    assert "Wrong.claim" in summary["failure"]
    assert "'near'" in summary["failure"]
    assert f"error: {summary['failure']}" in said
    assert f"--plugin=mine:Wrong --plugin-path={tmp_path}" in said  # The command that adds a UAV.


@pytest.mark.slow
@pytest.mark.parametrize(("predictor", "cause"), [("Slow", "fit"), ("Never", "still in Slow.fit")])
def test_a_slow_predictor_is_named_with_how_late_it_made_the_run(tmp_path, predictor, cause):
    options = f"--set=predictor=mine:{predictor}", "--set=duration_s=80"
    with started(tmp_path, "run", *options) as process:
        status, said, summary = outcome(process, tmp_path)
    assert status == 0
    assert lag_s(summary) >= 1.5 * 20
    assert any(cause in note for note in summary["notes"])
    assert "fell behind its clock" in said


@pytest.mark.slow
def test_a_speed_that_stretches_the_rounds_is_named(tmp_path):
    with started(tmp_path, "run", "--speed=1000") as process:
        _, said, summary = outcome(process, tmp_path)
    assert any("each round waits 200 scenario seconds" in note for note in summary["notes"])
    assert "At 1000× speed" in said


@pytest.mark.slow
def test_a_machine_that_sleeps_past_the_end_of_the_run_is_noticed(tmp_path):
    with started(tmp_path, "run", "--set=duration_s=100") as process:
        assert any(" hires uav-" in line for line in process.stdout)
        group = [parent := psutil.Process(process.pid), *parent.children()]
        try:
            for each in group:
                each.suspend()
            with Trace.open(tmp_path / "run") as trace:
                *_, tick = trace.entries("tick")
                asleep_s = tick.message.body.clock.time_s(time.time())
            wait_for(lambda: tick.message.body.clock.time_s(time.time()) > asleep_s + 100)
        finally:
            for each in group:
                each.resume()
        _, _, summary = outcome(process, tmp_path)
    assert lag_s(summary) > 75
