import gc
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import msgpack
import pytest

from skylease_orchestrator.trace.reader import Trace
from support.doctor import doctored

COMMANDS = ["show", "export", "replay", "summary"]
# Root may write anywhere, so under root the reader becomes `nobody` once it has its imports.
COUNT_AS_A_USER = """
import os, sys, urllib.request  # Python 3.14 imports it late, perhaps from a folder of root's.
from skylease_orchestrator.trace.reader import Trace
if os.geteuid() == 0:
    os.setuid(65534)
for run in sys.argv[1:]:
    print(len(list(Trace.open(run).entries())))
"""


@pytest.fixture
def running(square_trace, tmp_path):
    """A run whose writer is still open, so that its messages are only in the -wal file."""
    with doctored(square_trace, folder=tmp_path / "running", closed=False):
        yield tmp_path / "running"


@pytest.fixture
def killed(running, tmp_path):
    folder = shutil.copytree(running, tmp_path / "killed")
    assert (folder / "trace.sqlite-wal").stat().st_size
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_a_running_or_killed_run_reads_like_a_finished_one(
    trace_command, square_run, running, killed, command
):
    finished, *unended = (trace_command(command, run) for run in (square_run, running, killed))
    for text in unended:
        lines = text.splitlines()
        if command == "summary":
            assert lines.pop(1).split()[:3] == ["Ended", "not", "yet,"]
        assert lines == finished.splitlines()


def test_summary_writes_the_results_of_a_killed_run(trace_command, square_run, killed):
    trace_command("summary", killed, "--write")
    assert (killed / "contracts.csv").read_text() == (square_run / "contracts.csv").read_text()
    ours, whole = (json.loads((run / "summary.json").read_text()) for run in (killed, square_run))
    assert ours | {"ended": "finished"} == whole


def test_a_copy_of_a_run_in_progress_is_whole(trace_command, square_run, running, tmp_path):
    trace_command("copy", running, copy := tmp_path / "kept" / "first")
    assert {path.suffix for path in copy.iterdir()} == {".sqlite", ".csv", ".json"}
    assert trace_command("export", copy) == trace_command("export", square_run)
    assert "already holds a run" in trace_command("copy", square_run, copy, status=2)


def test_a_run_opens_in_a_folder_that_cannot_be_written(square_run, square_trace, killed):
    with TemporaryDirectory() as top:
        sources = {"closed": square_run, "killed": killed, "no-shm": killed, "no-wal": killed}
        runs = [shutil.copytree(source, Path(top, name)) for name, source in sources.items()]
        Path(top, "no-shm/trace.sqlite-shm").unlink()
        with closing(sqlite3.connect(Path(top, "no-wal/trace.sqlite"))) as db:
            db.execute("PRAGMA wal_checkpoint")
        for path in [*Path(top).rglob("*"), Path(top)]:
            path.chmod(0o555 if path.is_dir() else 0o444)
        command = [sys.executable, "-c", COUNT_AS_A_USER, *runs]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.stderr, done.stdout.split()) == ("", [str(square_trace.last_seq)] * 4)


def execute(script):
    def damage(path):
        with closing(sqlite3.connect(path)) as db:
            db.executescript(script)

    return damage


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (Path.unlink, "holds no trace.sqlite"),
        (lambda path: path.write_bytes(b""), "not a Skylease trace"),
        (lambda path: path.write_text("time,bytes\n" * 100), "not a database"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "malformed"),
        (execute("PRAGMA application_id = 7"), "not a Skylease trace"),
        (execute("PRAGMA user_version = 99"), "newer Skylease"),
        (execute("UPDATE meta SET value = '{}'"), "damaged header"),
        (execute("DROP TABLE messages"), "no such table"),
        (execute("UPDATE messages SET payload = x'c1' WHERE type = 'request'"), "is damaged"),
        (execute("UPDATE messages SET payload = 5"), "is damaged"),
        (execute("UPDATE messages SET time_s = 'soon'"), "is damaged"),
    ],
)
def test_a_damaged_or_foreign_file_is_bad_input(trace_command, square_copy, damage, words):
    damage(square_copy / "trace.sqlite")
    for command in COMMANDS:
        assert words in trace_command(command, square_copy, status=2)


def with_field(payload):
    message = msgpack.unpackb(payload)
    message["hops"] = message["body"]["colour"] = 3
    for part in message["body"].values():
        if isinstance(part, dict) and "timeouts" in part:
            part["timeouts"]["nap_s"] = 1.0
    return msgpack.packb(message)


def as_weather(payload):
    return msgpack.packb(msgpack.unpackb(payload) | {"type": "weather", "body": {"wind_mps": 4.0}})


@pytest.fixture
def later(square_copy):
    """As a later release might store it.

    Every message has new fields, and each `ready` has become a type that is unknown here.
    """
    with closing(sqlite3.connect(square_copy / "trace.sqlite")) as db, db:
        db.create_function("with_field", 1, with_field)
        db.create_function("as_weather", 1, as_weather)
        db.execute("UPDATE messages SET payload = with_field(payload)")
        db.execute(
            "UPDATE messages SET type = 'weather', payload = as_weather(payload) "
            "WHERE type = 'ready'"
        )
        header = json.loads(db.execute("SELECT value FROM meta WHERE key = 'header'").fetchone()[0])
        header["mood"] = header["rules"]["tax"] = header["rules"]["fleet"][0]["wings"] = 2
        db.execute("UPDATE meta SET value = ? WHERE key = 'header'", (json.dumps(header),))
        db.execute("INSERT INTO meta VALUES ('signed', 'no')")
    return square_copy


def test_what_a_later_release_added_is_skipped(later, square_trace):
    known = [entry for entry in square_trace.entries() if entry.message.type != "ready"]
    readies = [entry.seq for entry in square_trace.entries("ready")]
    with Trace.open(later) as trace:
        assert trace.header == square_trace.header
        assert list(trace.entries()) == trace.entries_at(range(trace.last_seq + 1)) == known
        assert trace.skipped() == {"weather": len(readies)}
        assert trace.entry(readies[0]) is None
        assert list(trace.entries(limit=readies[-1])) == known[: readies[-1]]


@pytest.mark.parametrize("command", ["show", "export", "check", "replay", "summary"])
def test_every_command_reads_a_trace_of_a_later_release(trace_command, later, command):
    assert trace_command(command, later)


def test_a_trace_that_is_dropped_closes_its_database(square_run):
    db = Trace.open(square_run)._db
    gc.collect()
    with pytest.raises(sqlite3.ProgrammingError, match="closed"):
        db.execute("SELECT 1")
