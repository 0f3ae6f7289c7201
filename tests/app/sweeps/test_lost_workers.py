"""Sweeps in real processes, which are lost, interrupted and killed."""

import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from skylease.sweeps import cluster
from skylease_orchestrator.workers import Failure, in_processes

OPTIONS = "--grid mechanism=contract,moody:Moody --replications 2"


def tables(folder):
    return [(folder / name).read_text() for name in ("runs.csv", "results.csv")]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def undisturbed(sweep, study, monkeypatch):
    """The tables of a sweep in this process."""
    with monkeypatch.context() as patch:
        patch.setattr(
            "skylease_orchestrator.workers.WorkerPool.map",
            lambda pool, function, tasks: enumerate(map(function, tasks)),
        )
        assert sweep(f"{OPTIONS} --out undisturbed") == 0
    return tables(study / "undisturbed")


@pytest.mark.slow
def test_a_lost_worker_changes_nothing(sweep, study, undisturbed):
    (study / "die-once").touch()
    assert sweep(f"{OPTIONS} --jobs 2 --out out") == 0
    assert not (study / "die-once").exists()
    assert tables(study / "out") == undisturbed


def test_a_task_that_kills_every_worker_fails_alone():
    results = dict(in_processes(signal.raise_signal, [signal.SIGKILL, signal.SIGCONT], jobs=1))
    assert results == {0: Failure("its worker died 3 times"), 1: None}


@pytest.mark.parametrize(
    "stop",
    [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)],
    ids=["ctrl-c", "kill-9"],
)
def test_a_stopped_sweep_leaves_no_worker_and_resumes(
    sweep, study, undisturbed, in_this_process, capsys, stop
):
    (study / "hang").touch()
    command = f"-m skylease_orchestrator sweep square.toml {OPTIONS} --jobs 1 --out out".split()
    with subprocess.Popen(
        [sys.executable, *command],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            wait_for((study / "hanging").exists)
            workers = psutil.Process(process.pid).children()
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    wait_for(lambda: all(map(gone, workers)))
    (study / "hang").unlink()
    assert sweep(f"{OPTIONS} --out out") == 0
    assert "Resuming: 1 of 4" in capsys.readouterr().err
    assert tables(study / "out") == undisturbed


@pytest.mark.slow
def test_dask_gives_the_same_tables_though_it_loses_a_worker(
    sweep, study, undisturbed, monkeypatch, tmp_path_factory
):
    distributed = pytest.importorskip("distributed")
    elsewhere = tmp_path_factory.mktemp("cluster")
    with monkeypatch.context() as patch:  # The workers must find the plug-in by themselves.
        patch.chdir(elsewhere)
        patch.setattr(sys, "path", [each for each in sys.path if each != str(study)])
        dask = distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=elsewhere,
        )
    with dask:
        (study / "die-once").touch()
        assert sweep(f"{OPTIONS} --scheduler {dask.scheduler_address} --out out") == 0
    assert not (study / "die-once").exists()
    assert tables(study / "out") == undisturbed


def test_an_unreachable_scheduler_is_named(sweep, study, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert sweep(f"--scheduler {address} --out out") == 2
    assert f"{address}: no Dask scheduler answers" in capsys.readouterr().err
    assert not (study / "out").exists()
