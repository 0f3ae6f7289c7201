"""Finds the run to show, and moves on when a new one begins."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.reader import Trace, find_trace


class Run:
    """One trace file. Each request borrows a connection, so that a slow one holds up no other."""

    def __init__(self, path: Path) -> None:
        self.path, self._inode = path, path.stat().st_ino
        self._frozen = False
        self._idle = [self._open()]
        self.header = self._idle[0].header

    @contextmanager
    def reading(self) -> Iterator[Trace]:
        try:
            trace = self._idle.pop()
        except IndexError:
            trace = self._open()
        try:
            yield trace
        finally:
            self._idle.append(trace)

    def is_stale(self) -> bool:
        """Whether the file is gone, replaced, or written to after it was taken for frozen."""
        try:
            return self.path.stat().st_ino != self._inode or (self._frozen and self._has_log())
        except OSError:
            return True

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _open(self) -> Trace:
        try:
            return Trace.open(self.path)
        except InputError:
            if self._has_log() or not self.path.is_file():
                raise
        # On a read-only mount SQLite cannot make the log that it wants. No log means no writer.
        self._frozen = True
        uri = f"{self.path.resolve().as_uri()}?immutable=1"
        try:
            return Trace(sqlite3.connect(uri, uri=True, check_same_thread=False), self.path)
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: {error}") from None

    def _has_log(self) -> bool:
        return self.path.with_name(f"{self.path.name}-wal").exists()


class Follower:
    """Stays with a run until another begins, so that two live runs do not take turns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._run: Run | None = None
        self._seen: set[Path] = set()
        self._lock = Lock()

    def current(self) -> Run | None:
        with self._lock:
            found = self._traces()
            if self._run is None or self._run.is_stale():
                self.close()
                self._run = Run(find_trace(self.path)) if found else None
            elif begun := found - self._seen:
                run = Run(max(begun, key=lambda path: path.stat().st_mtime))
                self.close()
                self._run = run
            self._seen = found
            return self._run

    def close(self) -> None:
        if self._run:
            self._run.close()
        self._run = None

    def _traces(self) -> set[Path]:
        for path in self.path, self.path / FILE:
            if path.is_file():
                return {path}
        return set(self.path.glob(f"*/{FILE}"))
