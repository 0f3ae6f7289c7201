"""`skylease run`, as a user meets it."""

import csv
import json
import re
import signal
import subprocess
from contextlib import contextmanager

import httpx
import psutil
import pytest

from skylease.cli import main
from skylease_orchestrator.trace.reader import Trace
from support.testbed import COMMAND, PATIENCE_S, TINY, is_gone, wait_for

# Two stations whose crowds come well apart, and a generous wait for replies.
NO_TIES = (
    "--set=crowds=[{centre_m=[20,0],rate_bps=2e8,end_s=130,records_per_s=20},"
    "{centre_m=[380,0],rate_bps=2e8,start_s=35,end_s=100,records_per_s=20}]",
    "--set=duration_s=180",
    "--set=fleet.uavs=4",
    "--set=timeouts.wall_s=0.4",
    "--set=fleet.positions_m=[[0,60],[-150,0],[400,70],[550,0]]",
)


@pytest.fixture
def tiny(tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY)
    return str(tmp_path / "tiny.toml")


@contextmanager
def running(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "run", *map(str, arguments)], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()  # Its children see the end of their input, and stop.


def children_once_hiring(process):
    assert any(" hires uav-" in line for line in process.stdout)
    return psutil.Process(process.pid).children(recursive=True)


def contracts(folder):
    with (folder / "contracts.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_live_run_hires_as_the_simulator_does_and_replays(tmp_path, tiny):
    live, virtual = tmp_path / "live", tmp_path / "virtual"
    with running(tiny, "--out", live, "--log-format=json", *NO_TIES) as process:
        output, logs = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, logs
    assert main(["simulate", tiny, "--out", str(virtual), *NO_TIES]) == 0

    def hires(folder):
        return [(c["round"], c["uav"], c["status"], c["payment"]) for c in contracts(folder)]

    assert hires(live) == hires(virtual)
    assert len(hires(live)) == 3
    assert "3 in 3 rounds, 3 completed" in output
    assert main(["trace", "check", str(live)]) == 0
    assert main(["trace", "replay", str(live)]) == 0
    lines = [json.loads(line) for line in logs.splitlines()]
    assert {line["round"] for line in lines if line["event"] == "award"} == {
        h[0] for h in hires(live)
    }
    assert sorted(path.name for path in live.iterdir()) == [
        "contracts.csv",
        "operators.csv",
        "summary.json",
        "trace.sqlite",
    ]


@pytest.mark.slow
def test_ctrl_c_closes_the_open_contracts_and_leaves_no_process(tmp_path, tiny):
    options = "--set=contract.service_s=500", "--dashboard"
    with running(tiny, "--out", tmp_path / "run", *options) as process:
        address = next(line for line in process.stdout if "Watch:" in line).split()[-1]
        children = children_once_hiring(process)
        assert httpx.get(f"{address.rstrip('/')}/health", trust_env=False).is_success
        process.send_signal(signal.SIGINT)
        output, logs = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, logs
    assert len(children) == 6
    assert all(map(is_gone, children))
    assert [contract["status"] for contract in contracts(tmp_path / "run")] == ["recalled"]
    assert re.search(r"Contracts +1 in 1 round", output)
    assert main(["trace", "check", str(tmp_path / "run")]) == 0


@pytest.mark.slow
def test_a_killed_process_is_restarted_and_a_killed_launcher_leaves_none(tmp_path, tiny):
    with running(tiny, "--out", tmp_path / "run", "--processes=2", "--no-keys") as process:
        [bus] = [child for child in children_once_hiring(process) if "bus" in child.cmdline()]
        bus.kill()
        with Trace.open(tmp_path / "run") as trace:
            wait_for(lambda: list(trace.entries("resumed")), "the bus to come back")
        children = psutil.Process(process.pid).children()
    wait_for(lambda: all(map(is_gone, children)), "the processes to stop")
    assert len(children) == 5


@pytest.mark.slow
def test_white_night_runs_live_on_real_sites_and_counts(tmp_path, real_data):
    scenario = real_data / "melbourne" / "white-night.toml"
    shorter = "--set=data.hours=0.45", "--speed=120", "--processes=6", "--json"
    with running(scenario, "--out", tmp_path, *shorter) as process:
        output, logs = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, logs
    summary = json.loads(output)
    assert (summary["sites"], summary["stations"], summary["uavs"]) == (125, 7, 24)
    assert summary["completed"] > 0
    assert main(["trace", "check", str(tmp_path)]) == 0


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_new_run_never_overwrites_an_old_one(tmp_path, capsys, command):
    (tmp_path / "trace.sqlite").write_text("precious")
    assert main([command, "--out", str(tmp_path)]) == 2
    assert "already holds a run" in capsys.readouterr().err
    assert (tmp_path / "trace.sqlite").read_text() == "precious"
