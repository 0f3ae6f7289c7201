import os
import shutil
import sqlite3
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from skylease_orchestrator.trace.presence import FolderLock
from skylease_protocol.messages.session import Clock
from support.doctor import change, doctored

NOBODY = 65534


def status(client):
    return client.get("/api/status").raise_for_status().json()


def record(trace, folder, run):
    doctored(trace, lambda entries: entries[:10], folder=folder, run=run).close()


def test_a_run_that_is_yet_to_begin_is_waited_for(client_for, trace, tmp_path):
    client = client_for(tmp_path / "run")
    assert status(client)["state"] == "waiting"
    record(trace, tmp_path / "run", "first")
    assert status(client)["run"] == "first"


def test_a_new_run_takes_over_but_an_old_one_that_grows_does_not(client_for, trace, tmp_path):
    client = client_for(tmp_path)
    record(trace, tmp_path / "b", "first")
    assert status(client)["run"] == "first"
    record(trace, tmp_path / "a", "second")
    assert status(client)["run"] == "second"
    (tmp_path / "b" / "trace.sqlite").touch()
    assert status(client)["run"] == "second"


def test_a_run_that_is_replaced_is_read_afresh(client_for, trace, tmp_path):
    client = client_for(tmp_path / "run")
    for name in "first", "second":
        shutil.rmtree(tmp_path / "run", ignore_errors=True)
        record(trace, tmp_path / "run", name)
        assert status(client)["run"] == name


def test_a_damaged_trace_is_named_and_the_server_stays_healthy(client_for, tmp_path):
    (tmp_path / "trace.sqlite").write_text("not a database " * 20)
    client = client_for(tmp_path)
    assert "trace.sqlite" in client.get("/api/status").text
    assert [client.get(path).status_code for path in ("/api/status", "/health")] == [409, 200]


@pytest.mark.parametrize(("since_s", "state"), [(None, "starting"), (0, "live"), (3600, "silent")])
def test_an_open_run_is_live_until_it_falls_silent(client_for, trace, tmp_path, since_s, state):
    clock = Clock(speed=1.0, epoch_unix_s=None if since_s is None else time.time() - since_s)

    def first_tick(entries):
        return [next(entry for entry in entries if entry.message.type == "tick")]

    edits = first_tick, change("tick", clock=clock)
    hold = FolderLock(tmp_path)
    with doctored(trace, *edits, folder=tmp_path, closed=False, runner="live"):
        assert status(client_for(tmp_path))["state"] == state
    hold.release()


def test_a_run_that_nothing_writes_any_more_was_killed(client_for, trace, tmp_path):
    client, hold = client_for(tmp_path), FolderLock(tmp_path)
    with doctored(trace, lambda entries: entries[:200], folder=tmp_path, closed=False):
        for path in tmp_path.iterdir():
            os.utime(path, (time.time() - 60,) * 2)
        assert (status(client)["state"], status(client)["ended"]) == ("unfinished", None)
        hold.release()
        assert (status(client)["state"], status(client)["ended"]) == ("killed", "failed")


def test_a_run_that_the_user_did_not_choose_says_where_it_was_found(client_for, trace, tmp_path):
    record(trace, tmp_path / "old", "first")
    assert status(client_for(tmp_path))["folder"] == tmp_path.name
    assert status(client_for(tmp_path / "old"))["folder"] is None


@contextmanager
def unable_to_write(folder):
    folder.chmod(0o555)
    if is_root := os.geteuid() == 0:
        os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        folder.chmod(0o755)


def test_a_trace_left_in_log_mode_opens_in_a_read_only_folder(client_for, stadium, trace):
    with TemporaryDirectory() as folder:
        path = shutil.copy(stadium / "trace.sqlite", folder)
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA journal_mode = WAL")
        client = client_for(Path(folder))
        client.get("/api/scene")  # Loads what a request needs, while that is still readable.
        with unable_to_write(Path(folder)):
            assert status(client)["messages"] == trace.last_seq
