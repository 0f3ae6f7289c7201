"""How a run ended, and what its summary tells a user who would not otherwise know."""

import json
import os
import subprocess
import sys
from copy import deepcopy

import pytest

from skylease.cli import main
from skylease.cli.terminal import method_of
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace import remarks
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from support.doctor import change, doctored, without
from support.runs import remarks_of
from support.small import SMALL, outage, quiet_run, small


def simulation(folder=None):
    return Simulator(World(load_scenario("stadium", deepcopy(SMALL))), folder)


def after(time_s):
    return without(lambda entry: entry.time_s > time_s)


@pytest.fixture
def printed(capsys):
    def summary_of(folder):
        assert main(["trace", "summary", str(folder)]) == 0
        return " ".join(capsys.readouterr().out.split())

    return summary_of


def test_a_run_that_plays_out_is_finished():
    summary = summarize(quiet_run())
    assert [summary[key] for key in ("ended", "failure", "violations")] == ["finished", None, None]
    assert remarks_of(summary) == []


def test_an_interrupted_run_is_stopped_and_is_counted_only_that_far(tmp_path, printed):
    interrupted = simulation(tmp_path)
    interrupted.run_until(130)
    interrupted.interrupt()
    with interrupted.run() as trace:
        summary = summarize(trace)
    assert summary["ended"] == "stopped"
    assert summary["offered_bits"] == pytest.approx(410e6 * 130, rel=0.1)
    assert "Ended stopped" in printed(tmp_path)


def test_a_run_in_progress_has_not_ended(tmp_path, printed):
    running = simulation(tmp_path)
    running.run_until(100)
    assert summarize(running.trace)["ended"] is None
    assert "Ended not yet" in printed(tmp_path)
    running.run().close()


def test_a_killed_run_has_failed(tmp_path):
    doctored(quiet_run(), after(100), folder=tmp_path, closed=False).close()
    os.utime(tmp_path / "trace.sqlite", (0, 0))
    with Trace.open(tmp_path) as trace:
        summary = summarize(trace)
    assert summary["ended"] == "failed"
    assert "killed" in summary["failure"]


@pytest.mark.parametrize(("runner", "ended"), [("simulate", "failed"), ("live", "stopped")])
def test_a_trace_that_was_closed_before_its_last_tick_is_not_finished(runner, ended):
    assert summarize(doctored(quiet_run(), after(100), runner=runner))["ended"] == ended


def test_a_run_without_end_can_only_be_stopped():
    assert summarize(doctored(quiet_run(), duration_s=None))["ended"] == "stopped"


def test_late_notes_and_the_first_failure_reach_the_summary_and_the_terminal(tmp_path, printed):
    small(folder=tmp_path).close()
    with remarks.opened(tmp_path) as db:
        remarks.note(db, "lag", "1 s behind")
        remarks.note(db, "lag", "9 s behind")
        remarks.fail(db, "[bold]Mine\udcff.claim\x1b[2J returned nan")
        remarks.fail(db, "a later error")
    with Trace.open(tmp_path) as trace:
        summary = summarize(trace)
    assert (summary["ended"], remarks_of(summary)) == ("failed", ["9 s behind"])
    text = printed(tmp_path)
    assert "Ended failed: [bold]Mine" in text
    assert "\x1b" not in text


def test_the_terminal_leads_with_relief_energy_and_net_benefit(tmp_path, printed):
    with small(folder=tmp_path) as trace:
        summary = summarize(trace)
    text = printed(tmp_path)
    headline = [
        f"Relief {summary['relief']:.1%}",
        f"Energy {summary['energy_j_per_relieved_bit'] * 1e9:,.1f} J/Gb relieved",
        f"Net benefit {summary['net_benefit']:,.0f} money units",
        "Contracts",
    ]
    assert sorted(headline, key=text.index) == headline
    assert "Ended" not in text


@pytest.mark.parametrize(
    ("policy", "label"),
    [
        ("paper", "the paper's station"),
        ("proactive", "proactive station"),
        ("clairvoyant", "clairvoyant station (a yardstick, given the future)"),
    ],
)
def test_the_policy_is_named(policy, label):
    summary = summarize(small({"station.policy": policy, "duration_s": 1}))
    assert summary["policy"] == policy
    assert method_of(summary) == f"contract, weighted-em, {label}"


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"fleet.battery_wh": 0.1}, "too little battery (see fleet.battery_wh). In round"),
        ({"fleet.uavs": 0}, "no UAV joined"),
        ({"fleet.uavs": 0, "station.policy": "parked"}, "no UAV joined"),
        ({"fleet.speed_mps": 0.1}, "every UAV was too far away"),
        ({"fleet.hover_w": 30, "fleet.battery_wh": 9}, "could not transmit at the power"),
        ({"fleet.propulsion_w": 300, "fleet.battery_wh": 9}, "would have lost money"),
        ({"faults.delay_s": 0.7}, "the replies came too late"),
        ({"duration_s": 5}, "before any station had learned for 10 s"),
        (outage("lock", 0, 900), "the lock never gave a station its turn"),
        ({"station.capacity_bps": 1e10}, "No station overloads"),
    ],
)
def test_a_run_that_hires_nobody_says_why(changes, why):
    summary = summarize(small({"duration_s": 60} | changes))
    assert summary["contracts"] == 0
    assert why in summary["notes"][-1]


def outsiders(*edits):
    """The summary of a live run in which uav-5 is one more than the scenario's own."""
    scenario = deepcopy(quiet_run().header.scenario)
    scenario["fleet"]["uavs"] = 4
    return summarize(doctored(quiet_run(), *edits, runner="live", scenario=scenario))


def test_a_run_with_outside_agents_reports_a_broken_rule():
    assert (outsiders()["violations"], remarks_of(outsiders())) == (0, [])
    summary = outsiders(change("receipt", balance=1e9))
    assert summary["violations"] > 0
    assert remarks_of(summary)[0].startswith("Broken: rule 5 (settlement), round station-")


def test_a_run_with_outside_agents_reports_what_is_unverified():
    silent = without(lambda e: (e.message.type, e.message.sender) == ("telemetry", "uav-1"))
    assert outsiders(silent)["notes"][-1].startswith("Unverified: No telemetry")


@pytest.mark.slow
def test_a_child_process_writes_the_result_files(tmp_path):
    small(folder=tmp_path).close()
    command = [sys.executable, "-m", "skylease_orchestrator.analysis"]
    subprocess.run([*command, tmp_path], check=True)
    assert json.loads((tmp_path / "summary.json").read_text()) == summarize(quiet_run())
    absent = subprocess.run([*command, tmp_path / "absent"], capture_output=True, text=True)
    assert (absent.returncode, absent.stderr.count("\n")) == (1, 1)
