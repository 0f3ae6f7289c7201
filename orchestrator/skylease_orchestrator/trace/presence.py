"""Who is still there: a run's writer, and the process behind each agent of a live run."""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import owner_of

KEY = "processes"
"""The row of the `meta` table that holds a `Presence` for each process."""

# Where a writer cannot lock its folder, only a recent write shows that it is alive.
_QUIET_S = 10.0


class Presence(NamedTuple):
    host: str
    """The machine's name. In a container, that is the container's id."""
    pid: int
    silent_since_s: float | None = None
    """When the bus last heard from the process, if that is too long ago."""


PROCESSES = TypeAdapter(dict[str, Presence])


def processes(trace: Trace) -> dict[str, Presence]:
    if text := trace.meta(KEY):
        with suppress(ValidationError):
            return PROCESSES.validate_json(text)
    return {}


def process_of(welcome: Welcome) -> str:
    """Our own agents' instances are the id of their process, a hyphen and a number."""
    return f"{owner_of(welcome.name)} {welcome.instance.rpartition('-')[0]}"


def presence(trace: Trace) -> dict[str, Presence]:
    """For each agent that has not left, if it is in one of Skylease's own live processes."""
    if not (known := processes(trace)):
        return {}
    process_by_agent: dict[str, str] = {}
    for entry in trace.entries("welcome", "leave"):
        if isinstance(body := entry.message.body, Welcome):
            process_by_agent[body.name] = process_of(body)
        elif isinstance(body, Leave):
            process_by_agent.pop(entry.message.sender, None)
    return {name: known[process] for name, process in process_by_agent.items() if process in known}


def is_abandoned(trace: Trace) -> bool:
    """Whether the run was killed: it is not closed, and nothing is writing it."""
    if trace.path is None or trace.closed or _is_locked(trace.path.parent):
        return False
    for path in (trace.path, trace.path.with_name(f"{trace.path.name}-wal")):
        with suppress(OSError):
            if (stat := path.stat()).st_size and time.time() < stat.st_mtime + _QUIET_S:
                return False
    return True


class FolderLock:
    """A writer's lock on its run's folder, which the system lifts however the writer ends."""

    def __init__(self, folder: Path) -> None:
        self._descriptor: int | None = None
        with suppress(OSError):  # Some file systems have no locks.
            self._descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(self._descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    __del__ = release


def _is_locked(folder: Path) -> bool:
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        finally:
            os.close(descriptor)
    return False
