"""Reads a trace: finished, killed, or still being written.

What a later release added to format 1 is skipped: keys of the header, fields and types of message.
"""

import json
import os
import sqlite3
import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from pydantic import ValidationError

from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.header import APPLICATION_ID, FILE, FORMAT, Header
from skylease_protocol.catalog import BODIES, ROUTES
from skylease_protocol.codec import Message, decode_known
from skylease_protocol.fields import Body

_Body = TypeVar("_Body", bound=Body)


class Entry(NamedTuple):
    seq: int
    """The position in the trace, from 1."""
    time_s: float
    """Scenario time at the bus, which never goes back."""
    message: Message

    def as_json(self) -> dict[str, Any]:
        message = self.message
        return {
            "seq": self.seq,
            "time_s": self.time_s,
            "type": message.type,
            "sender": message.sender,
            "round": message.round,
            "body": message.body.model_dump(mode="json", exclude_none=True),
            "to": message.to,
        }


class Trace:
    """Each query sees all that has been committed by then."""

    def __init__(self, db: sqlite3.Connection, path: Path | None) -> None:
        self._db, self.path = db, path
        # A notebook's runs are seldom closed, and from Python 3.13 on that would be a warning.
        weakref.finalize(self, db.close).atexit = False
        [(application,)] = self.rows("PRAGMA application_id")
        [(version,)] = self.rows("PRAGMA user_version")
        if application != APPLICATION_ID:
            raise InputError(f"{path} is not a Skylease trace")
        if version > FORMAT:
            raise InputError(f"{path}: format {version} needs a newer Skylease")
        try:
            self.header = Header.model_validate_json(self.meta("header") or "", extra="ignore")
        except ValidationError as error:
            first = error.errors()[0]
            cause = filter(None, [".".join(map(str, first["loc"])), first["msg"]])
            raise InputError(
                f"{path}: damaged header: {printable(': '.join(cause), 500)}"
            ) from None

    @classmethod
    def open(cls, run: Path | str) -> Self:
        """Open a trace file, a run's folder, or the newest run in a folder of runs."""
        try:
            path = find_trace(Path(run))
            db = _connect(path)
        except OSError as error:
            raise InputError(f"{run}: {error.strerror}") from None
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"{path}: cannot be read as a trace: {error}") from None
        try:
            return cls(db, path)
        except InputError:
            db.close()
            raise

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def closed(self) -> bool:
        """Whether its writer finished. If not, the run is in progress or was killed."""
        return self.meta("closed") is not None

    @property
    def size_bytes(self) -> int:
        """The size of the database, including what is still in its write-ahead log."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        [(size,)] = self.rows(query)
        return int(size)

    @property
    def last_seq(self) -> int:
        [(seq,)] = self.rows("SELECT coalesce(max(seq), 0) FROM messages")
        return int(seq)

    @property
    def end_s(self) -> float:
        return self._time_s(self.last_seq)

    def seq_at(self, time_s: float) -> int:
        """The position of the last message up to this time, or 0."""
        return bisect_right(range(1, self.last_seq + 1), time_s, key=self._time_s)

    def seq_before(self, time_s: float) -> int:
        """The position of the last message before this time, or 0."""
        return bisect_left(range(1, self.last_seq + 1), time_s, key=self._time_s)

    def entries(
        self,
        *types: str,
        round: str | Collection[str] | None = None,
        sender: str | None = None,
        to: str | None = None,
        agent: str | Collection[str] | None = None,
        after: int = 0,
        upto: int | None = None,
        newest_first: bool = False,
        limit: int = -1,
    ) -> Iterator[Entry]:
        """The messages of any of these types, or of all, with after < seq ≤ upto.

        `agent` matches the sender or the receiver. It and `round` may each be several.
        """
        terms: dict[str, Collection[object]] = {"seq > ?": [after]}
        if upto is not None:
            terms["seq <= ?"] = [upto]
        # A plus keeps SQLite off an index. A round is always the narrowest filter.
        plus = "" if round is None else "+"
        if types:
            terms[f"{'+' if to else plus}type IN {placeholders(types)}"] = types
        elif limit >= 0:  # A skipped message must not count toward the limit.
            terms[f"+type IN {placeholders(BODIES)}"] = BODIES
        if round is not None:
            rounds = [round] if isinstance(round, str) else round
            terms[f"round IN {placeholders(rounds)}"] = rounds
        if to is not None:
            terms[f"{plus}receiver = ?"] = [to]
        if sender is not None:
            terms[f"{plus}sender = ?"] = [sender]
        if agent is not None:
            agents = [agent] if isinstance(agent, str) else agent
            among = f"IN {placeholders(agents)}"
            terms[f"({plus}sender {among} OR {plus}receiver {among})"] = [*agents, *agents]
        query = (
            f"SELECT seq, time_s, payload FROM messages WHERE {' AND '.join(terms)} "
            f"ORDER BY seq {'DESC' if newest_first else ''} LIMIT ?"
        )
        values = [value for each in terms.values() for value in each]
        return self._decoded(query, *values, limit)

    def entries_at(self, seqs: Iterable[int]) -> list[Entry]:
        """The messages at these positions, in the trace's order, from one query."""
        query = (
            "SELECT seq, time_s, payload FROM messages "
            "WHERE seq IN (SELECT value FROM json_each(?)) ORDER BY seq"
        )
        return list(self._decoded(query, json.dumps(list(seqs))))

    def entry(self, seq: int) -> Entry | None:
        return next(self.entries(after=seq - 1, upto=seq), None)

    def bodies(self, kind: type[_Body], **filters: Any) -> Iterator[tuple[Entry, _Body]]:
        """As `entries` for one type, with each body beside its entry."""
        for entry in self.entries(ROUTES[kind].type, **filters):
            if isinstance(body := entry.message.body, kind):
                yield entry, body

    def latest(self, kind: type[_Body], **filters: Any) -> _Body | None:
        found = list(self.bodies(kind, newest_first=True, limit=1, **filters))
        return found[0][1] if found else None

    def senders(self) -> list[str]:
        """Everyone who has sent anything."""
        return self._distinct("sender")

    def skipped(self) -> dict[str, int]:
        """How many messages there are of each type that only a later release can read."""
        query = "SELECT count(*) FROM messages WHERE type = ?"
        unknown = (name for name in self._distinct("type") if name not in BODIES)
        return {name: count for name in unknown for (count,) in self.rows(query, name)}

    def meta(self, key: str) -> str | None:
        """What the trace stores under this key, besides its messages."""
        found = list(self.rows("SELECT value FROM meta WHERE key = ?", key))
        return str(found[0][0]) if found else None

    def freeze(self) -> None:
        """Make all later queries see the same moment of a run that is still being written."""
        list(self.rows("BEGIN"))

    def back_up(self, path: Path) -> None:
        """Write all that has been committed to one plain file. Raises sqlite3.Error."""
        with closing(sqlite3.connect(path)) as copy:
            self._db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")

    def rows(self, query: str, *values: object) -> Iterator[tuple[Any, ...]]:
        """Any query on the tables. It is for this package, and others use its named queries."""
        try:
            for row in self._db.execute(query, values):  # noqa: UP028 (it would close the cursor)
                yield row
        except (sqlite3.DatabaseError, UnicodeError) as error:
            raise InputError(f"{self.path}: cannot be read as a trace: {error}") from None

    def _decoded(self, query: str, *values: object) -> Iterator[Entry]:
        for seq, time_s, payload in self.rows(query, *values):
            try:
                message, at_s = decode_known(payload), float(time_s)
            except (ValueError, TypeError) as error:
                raise InputError(f"{self.path}: message {seq} is damaged: {error}") from None
            if message:
                yield Entry(seq, at_s, message)

    def _distinct(self, column: str) -> list[str]:
        """The values of a column, at the cost of one step in its index for each."""
        query = f"""
            WITH RECURSIVE names (name) AS (
                SELECT min({column}) FROM messages
                UNION ALL
                SELECT (SELECT min({column}) FROM messages WHERE {column} > name)
                FROM names WHERE name IS NOT NULL
            )
            SELECT name FROM names WHERE typeof(name) = 'text'
        """
        return [name for (name,) in self.rows(query)]

    def _time_s(self, seq: int) -> float:
        query = "SELECT time_s FROM messages WHERE seq <= ? ORDER BY seq DESC LIMIT 1"
        return float(next(self.rows(query, seq), (0.0,))[0])


def placeholders(values: Collection[object]) -> str:
    """As in `(?, ?, ?)`, for the right side of an IN."""
    return f"({', '.join('?' * len(values))})"


def _connect(path: Path) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode=ro"
    db = sqlite3.connect(uri, uri=True, check_same_thread=False)
    try:
        db.execute("PRAGMA user_version")
    except (sqlite3.Error, UnicodeError) as error:
        db.close()
        if not isinstance(error, sqlite3.OperationalError) or os.access(path.parent, os.W_OK):
            raise
        # SQLite wants to make an index of the log beside the trace, and may not. A writer would
        # have made one, so there is none, and the trace can be read without sharing or locks.
        logged = path.with_name(f"{path.name}-wal").exists()
        alone = "vfs=unix-none" if logged else "immutable=1"
        db = sqlite3.connect(f"{uri}&{alone}", uri=True, check_same_thread=False)
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
    return db


def find_trace(run: Path) -> Path:
    if run.is_file():
        return run
    if (run / FILE).is_file():
        return run / FILE
    if inside := list(run.glob(f"*/{FILE}")):
        return max(inside, key=last_written_s)
    raise InputError(f"{run}: {f'it holds no {FILE}' if run.exists() else 'no such run'}")


def last_written_s(path: Path) -> float:
    log = path.with_name(f"{FILE}-wal")
    try:
        logged_s = stat.st_mtime if (stat := log.stat()).st_size else 0.0
    except OSError:
        logged_s = 0.0
    return max(path.stat().st_mtime, logged_s)
