"""What a runner has to say about a run once it has begun, and how the run ended.

Remarks are rows of the trace's `meta` table, which earlier releases pass over.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

from skylease_orchestrator.errors import RunError
from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.presence import is_abandoned
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.session import Tick

_NOTE = "note "


class Ending(NamedTuple):
    how: Literal["finished", "stopped", "failed"] | None
    """None while the run goes on."""
    time_s: float
    """How much of the scenario was played. Stations close their contracts after this."""
    failure: str | None = None


def note(db: sqlite3.Connection, topic: str, text: str) -> None:
    """Add a note to the summary, in place of any earlier one on the same topic."""
    db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (_NOTE + topic, _storable(text)))


def fail(db: sqlite3.Connection, cause: str) -> None:
    """Mark the run as failed. The first cause stands, since later ones tend to follow from it."""
    db.execute("INSERT OR IGNORE INTO meta VALUES ('failure', ?)", (_storable(cause),))


def stop(db: sqlite3.Connection) -> None:
    """Mark the run as stopped by its user, when there was no time to tell the agents."""
    db.execute("INSERT OR IGNORE INTO meta VALUES ('stopped', 'yes')")


@contextmanager
def opened(folder: Path) -> Iterator[sqlite3.Connection]:
    """A trace's database, for remarks by a process other than its writer."""
    uri = f"{(folder / FILE).resolve().as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(uri, uri=True)) as db, db:
            yield db
    except sqlite3.OperationalError as error:
        raise RunError(f"cannot write {folder / FILE}: {error}") from None


def notes_of(trace: Trace) -> list[str]:
    """The notes of the header, and then those added since."""
    query = "SELECT value FROM meta WHERE key LIKE ? ORDER BY key"
    return [*trace.header.notes, *(str(text) for (text,) in trace.rows(query, f"{_NOTE}%"))]


def ending_of(trace: Trace) -> Ending:
    failure, stopped = trace.meta("failure"), trace.meta("stopped")
    # A tick's `sent_s` is by the orchestrator's clock, which decided when the run was over.
    began_s = {t.phase: e.message.sent_s for e, t in trace.bodies(Tick, newest_first=True)}
    duration_s = trace.header.duration_s
    time_s = max(0.0, began_s.get("stopping", trace.end_s))
    played_out = duration_s is not None and time_s >= duration_s
    time_s = time_s if duration_s is None else min(time_s, duration_s)
    if failure is not None:
        return Ending("failed", time_s, failure)
    if stopped:
        return Ending("stopped", time_s)
    if is_abandoned(trace):
        return Ending("failed", time_s, "the run was killed before it could close its trace")
    if not trace.closed:
        return Ending(None, time_s)
    if "ended" in began_s:
        return Ending("finished" if played_out else "stopped", time_s)
    if trace.header.runner == "live":  # Its bus was told to stop before the others.
        return Ending("stopped", time_s)
    return Ending("failed", time_s, "the simulation broke off, and its trace does not say why")


def _storable(text: str) -> str:
    """An error may quote a file name that is not valid Unicode."""
    return text.encode(errors="backslashreplace").decode()
