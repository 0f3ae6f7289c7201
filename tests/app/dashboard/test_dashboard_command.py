import os
import signal
import socket
import subprocess
from contextlib import contextmanager

import httpx
import pytest

from skylease.cli import dashboard, main
from support.testbed import COMMAND

WAITING = "note: runs holds no run yet, so the page waits for one\n"


@contextmanager
def started(*arguments, cwd, **environment):
    with subprocess.Popen(
        [*COMMAND, "dashboard", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
    ) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def test_it_serves_before_any_run_and_stops_cleanly_on_sigterm(tmp_path):
    with started("--port=0", cwd=tmp_path) as (process, url):
        assert httpx.get(f"{url}/health", trust_env=False).json() == {"status": "ok"}
        process.terminate()
        assert (process.wait(), process.stderr.read()) == (0, WAITING)


def test_it_prints_the_public_address_and_stops_cleanly_on_ctrl_c(tmp_path):
    public = "http://127.0.0.1:9050"
    with started("--port=0", cwd=tmp_path, SKYLEASE_DASHBOARD_URL=public) as (process, url):
        process.send_signal(signal.SIGINT)
        assert (url, process.wait(), process.stderr.read()) == (public, 0, WAITING)


def test_it_takes_a_free_port_if_the_usual_one_is_busy(tmp_path, busy_port, monkeypatch, capsys):
    monkeypatch.setattr(dashboard, "_USUAL_PORT", busy_port)
    monkeypatch.setattr(dashboard, "_wait", lambda: None)
    assert main(["dashboard", str(tmp_path)]) == 0
    assert int(capsys.readouterr().out.rpartition(":")[2]) not in (0, busy_port)


def test_a_busy_port_that_was_asked_for_is_an_error(tmp_path, busy_port, capsys):
    assert main(["dashboard", str(tmp_path), f"--port={busy_port}"]) == 2
    assert f"{busy_port} is in use" in capsys.readouterr().err


@pytest.mark.parametrize(("run", "cause"), [("no/where", "no such run"), ("notes.txt", "trace")])
def test_a_path_that_cannot_be_a_run_is_an_error(tmp_path, capsys, run, cause):
    (tmp_path / "notes.txt").write_text("not a database " * 20)
    assert main(["dashboard", str(tmp_path / run), "--port=0"]) == 2
    assert cause in capsys.readouterr().err
