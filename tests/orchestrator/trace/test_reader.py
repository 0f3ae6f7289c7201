import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from support.doctor import doctored

COMMANDS = ["show", "export", "replay", "summary"]
# Root may write anywhere, so under root the reader becomes `nobody` once it has its imports.
COUNT_AS_A_USER = """
import os, sys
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
    finished = trace_command(command, square_run)
    assert trace_command(command, running) == trace_command(command, killed) == finished


def test_summary_writes_the_results_of_a_killed_run(trace_command, square_run, killed):
    trace_command("summary", killed, "--write")
    for name in ("contracts.csv", "summary.json"):
        assert (killed / name).read_text() == (square_run / name).read_text()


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
