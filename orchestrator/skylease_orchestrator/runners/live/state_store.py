"""What a process remembers over a restart.

Nobody tells a replica which one it is. So each locks a free slot in a folder that the replicas
share, and inherits the identity and the saved state of whichever process had that slot before.
"""

import fcntl
import secrets
import socket
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TextIO

from skylease_orchestrator.errors import InputError, RunError
from skylease_protocol.fields import Model

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS saved (
    run TEXT, owner TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (run, owner, key)
);
CREATE TABLE IF NOT EXISTS slot (instance TEXT NOT NULL);
"""


class StateStore:
    """A `durable` store's commits survive a loss of power, and not only the death of the process.

    Otherwise the lock could come back with an older count, and issue a token twice.
    """

    def __init__(self, folder: Path, durable: bool = True) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock_file, self._path = _claim_slot(folder)
        except OSError as error:
            raise InputError(f"cannot keep state in {folder}: {error.strerror}") from None
        self._changes: dict[tuple[str, str, str], Model | None] = {}
        self._db = sqlite3.connect(self._path)
        with self._writing():
            # On macOS, only `fullfsync` reaches past the drive's cache.
            sync = "synchronous = FULL; PRAGMA fullfsync = ON" if durable else "synchronous = OFF"
            self._db.executescript(f"PRAGMA {sync}; {_SCHEMA}")
            if not self._db.execute("SELECT 1 FROM slot").fetchall():
                self._db.execute("INSERT INTO slot VALUES (?)", (secrets.token_hex(8),))
        self.instance: str = self._db.execute("SELECT instance FROM slot").fetchone()[0]

    def load(self, run: str, owner: str) -> dict[str, str]:
        self.commit()
        query = "SELECT key, value FROM saved WHERE run = ? AND owner = ? ORDER BY rowid"
        return dict(self._db.execute(query, (run, owner)))

    def save(self, run: str, owner: str, key: str, value: Model | None) -> None:
        """No value deletes the key. It is safe once committed."""
        self._changes[run, owner, key] = value

    def commit(self) -> None:
        if changes := self._changes:
            self._changes = {}
            with self._writing():
                for where, value in changes.items():
                    if value is None:
                        query = "DELETE FROM saved WHERE run = ? AND owner = ? AND key = ?"
                        self._db.execute(query, where)
                    else:
                        query = "INSERT OR REPLACE INTO saved VALUES (?, ?, ?, ?)"
                        self._db.execute(query, (*where, value.model_dump_json()))

    def forget_other_runs(self, run: str) -> None:
        self.commit()
        with self._writing():
            self._db.execute("DELETE FROM saved WHERE run != ?", (run,))

    def close(self) -> None:
        self._db.close()
        self._lock_file.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._db:
                yield
        except sqlite3.DatabaseError as error:
            raise RunError(f"cannot save state in {self._path}: {error}") from None


def _claim_slot(folder: Path) -> tuple[TextIO, Path]:
    """A free slot: one that this host had before if possible, since a container keeps its name."""
    host = socket.gethostname()
    numbered = (folder / f"{number}.slot" for number in count(1))
    earlier = sorted(folder.glob("*.slot"), key=lambda path: (len(path.name), path.name))
    for candidates in ([path for path in earlier if path.read_text() == host], numbered):
        for path in candidates:
            lock_file = path.open("a")
            try:
                fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock_file.close()
            else:
                path.write_text(host)
                return lock_file, path.with_suffix(".sqlite")
    raise AssertionError("there is always one more number")
