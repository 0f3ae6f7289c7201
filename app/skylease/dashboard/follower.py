"""Finds the run to show, and moves on when a new one begins."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock

from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.reader import Trace, find_trace


class FollowedRun:
    """One trace file. Each request borrows a connection, so that a slow one holds up no other."""

    def __init__(self, path: Path) -> None:
        self.path, self._inode = path, path.stat().st_ino
        self._was_shared = self._is_shared()
        self._idle = [Trace.open(path)]
        self.header = self._idle[0].header

    @contextmanager
    def reading(self) -> Iterator[Trace]:
        try:
            trace = self._idle.pop()
        except IndexError:
            trace = Trace.open(self.path)
        try:
            yield trace
        finally:
            self._idle.append(trace)

    def is_stale(self) -> bool:
        """Whether the file is gone or replaced, or has gained a writer.

        On a read-only mount, a connection that was opened with no writer never sees one.
        """
        try:
            is_replaced = self.path.stat().st_ino != self._inode
            return is_replaced or (self._is_shared() and not self._was_shared)
        except OSError:
            return True

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _is_shared(self) -> bool:
        return self.path.with_name(f"{self.path.name}-shm").exists()


class Follower:
    """Stays with a run until another begins, so that two live runs do not take turns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._run: FollowedRun | None = None
        self._seen: set[Path] = set()
        self._lock = Lock()

    def current(self) -> FollowedRun | None:
        with self._lock:
            found = self._traces()
            if self._run is None or self._run.is_stale():
                self.close()
                self._run = FollowedRun(find_trace(self.path)) if found else None
            elif begun := found - self._seen:
                run = FollowedRun(max(begun, key=lambda path: path.stat().st_mtime))
                self.close()
                self._run = run
            self._seen = found
            return self._run

    def folder_of(self, run: FollowedRun) -> str | None:
        """The name of the folder of runs, if it is one and not the user that chose this run."""
        return None if self.path in (run.path, run.path.parent) else self.path.resolve().name

    def close(self) -> None:
        if self._run:
            self._run.close()
        self._run = None

    def _traces(self) -> set[Path]:
        for path in self.path, self.path / FILE:
            if path.is_file():
                return {path}
        return set(self.path.glob(f"*/{FILE}"))
