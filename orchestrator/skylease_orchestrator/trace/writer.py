"""Appends messages to a trace."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.files import replacing
from skylease_orchestrator.trace import presence, remarks
from skylease_orchestrator.trace.folders import check_unused
from skylease_orchestrator.trace.header import APPLICATION_ID, FILE, FORMAT, Header
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.codec import Message

_TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE messages (
    seq INTEGER PRIMARY KEY,
    time_s REAL NOT NULL,
    type TEXT NOT NULL,
    sender TEXT NOT NULL,
    receiver TEXT NOT NULL,
    round TEXT,
    payload BLOB NOT NULL
);
CREATE INDEX by_round ON messages (round) WHERE round IS NOT NULL;
CREATE INDEX by_type ON messages (type);
CREATE INDEX by_sender ON messages (sender, type);
CREATE INDEX by_receiver ON messages (receiver);
"""


class Writer:
    def __init__(self, db: sqlite3.Connection, path: Path | None) -> None:
        self._db, self._path = db, path
        self._folder_lock = presence.FolderLock(path.parent) if path else None
        self._rows: list[tuple[int, float, str, str, str, str | None, bytes]] = []
        with self._writing():
            # A commit then survives the death of this process, and readers never block it.
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            db.execute("DELETE FROM meta WHERE key = 'closed'")
        self.trace = Trace(db, path)
        self._seq, self._time_s = self.trace.last_seq, self.trace.end_s

    @classmethod
    def create(cls, folder: Path | None, header: Header) -> Self:
        """Begin a trace in a folder that has none, or in memory."""
        blank = sqlite3.connect(":memory:", check_same_thread=False)
        blank.executescript(_TABLES)
        with blank:
            blank.execute("INSERT INTO meta VALUES ('header', ?)", (header.model_dump_json(),))
        if folder is None:
            return cls(blank, None)
        check_unused(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / FILE) as stream:  # So a trace that exists has its header.
                stream.write(blank.serialize())
        except OSError as error:
            raise InputError(f"cannot write a run to {folder}: {error.strerror}") from None
        finally:
            blank.close()
        return cls.resume(folder)

    @classmethod
    def resume(cls, folder: Path) -> Self:
        return cls(sqlite3.connect(folder / FILE, check_same_thread=False), folder / FILE)

    def expect_large_commits(self) -> None:
        """Use a larger cache, or each commit would write the same index pages many times."""
        self._db.executescript("PRAGMA cache_size = -64000; PRAGMA wal_autocheckpoint = 20000")

    def append(self, time_s: float, message: Message, payload: bytes) -> int:
        """The message's position. It is safe once committed."""
        self._seq += 1
        self._time_s = time_s = max(time_s, self._time_s)
        self._rows.append(
            (self._seq, time_s, message.type, message.sender, message.to, message.round, payload)
        )
        return self._seq

    def commit(self) -> None:
        if rows := self._rows:
            self._rows = []
            with self._writing():
                self._db.executemany("INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def note(self, topic: str, text: str) -> None:
        """Add a note to the summary, in place of any earlier one on the same topic."""
        with self._writing():
            remarks.note(self._db, topic, text)

    def fail(self, cause: str) -> None:
        with self._writing():
            remarks.fail(self._db, cause)

    def stop(self) -> None:
        """Mark the run as stopped by its user, when there was no time to tell the agents."""
        with self._writing():
            remarks.stop(self._db)

    def list_processes(self, processes: dict[str, presence.Presence]) -> None:
        row = presence.KEY, presence.PROCESSES.dump_json(processes).decode()
        with self._writing():
            self._db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", row)

    def close(self) -> Trace:
        """Mark the trace as closed, and hand it over for reading."""
        self.commit()
        with self._writing():
            self._db.execute("INSERT INTO meta VALUES ('closed', 'yes')")
        _checkpoint(self._db)
        if self._folder_lock:
            self._folder_lock.release()
        return self.trace

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except sqlite3.OperationalError as error:
            raise RunError(f"cannot write {self._path}: {error}. What it holds is safe") from None


def tidy(folder: Path) -> None:
    """Leave one plain file, which `close` cannot do while a reader has the trace open."""
    with closing(sqlite3.connect(folder / FILE)) as db:
        _checkpoint(db)


def _checkpoint(db: sqlite3.Connection) -> None:
    """Move the write-ahead log into the main file, and remove it if nobody else is reading."""
    with suppress(sqlite3.OperationalError):
        db.executescript(
            "PRAGMA busy_timeout = 500; PRAGMA wal_checkpoint(TRUNCATE);"
            "PRAGMA journal_mode = DELETE"
        )
