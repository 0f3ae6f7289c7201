"""Which messages a user asked for. A name that matches nothing is an error, with suggestions."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from itertools import islice
from math import isnan

from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace import queries, tenders
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_orchestrator.units import listing, seconds
from skylease_protocol.catalog import BODIES
from skylease_protocol.names import GROUPS, station_of

# No transaction is open between pages, so a slow reader never delays the writer's checkpoints.
_PAGE = 10_000
_POLL_S = 0.2
_MOST_ROUNDS_COMPARED = 2000


@dataclass(frozen=True)
class Selection:
    """A message must pass each filter that is given, by matching any one of its values."""

    rounds: Sequence[str] = ()
    agents: Sequence[str] = ()
    types: Sequence[str] = ()
    since_s: float | None = None
    until_s: float | None = None
    limit: int | None = None

    def entries(self, trace: Trace, follow: bool = False) -> Iterator[Entry]:
        """The messages so far, or with `follow` until the run ends. Bad filters fail at once."""
        self.check(trace, follow)
        return islice(self._read(trace, follow), self.limit)

    def check(self, trace: Trace, follow: bool = False) -> None:
        self._check_filters()
        if not follow or trace.closed:  # Otherwise a round or an agent may be yet to come.
            for round_id in self.rounds:
                check_round(trace, round_id)
            for agent in self.agents:
                check_agent(trace, agent)

    def _check_filters(self) -> None:
        for name in self.types:
            if name not in BODIES:
                raise unknown("type", name, list(BODIES), most=len(BODIES))
        times_s = [time_s for time_s in (self.since_s, self.until_s) if time_s is not None]
        if any(map(isnan, times_s)):
            raise InputError("--since and --until take a number of scenario seconds")
        if times_s != sorted(times_s):
            raise InputError(f"--since {self.since_s:g} is after --until {self.until_s:g}")

    def _read(self, trace: Trace, follow: bool) -> Iterator[Entry]:
        after, told = 0, set[int]()
        while True:
            done, last = not follow or trace.closed, trace.last_seq
            if self.since_s is not None:
                after = max(after, min(last, trace.seq_before(self.since_s)))
            if self.until_s is not None and (cut := trace.seq_at(self.until_s)) < last:
                done, last = True, cut
            beside = self._beside(trace)
            while after < last:
                upto = min(after + _PAGE, last)
                page = trace.entries(
                    *self.types,
                    round=self.rounds or None,
                    agent=self.agents or None,
                    after=after,
                    upto=upto,
                    limit=-1 if self.limit is None else min(self.limit, _PAGE),
                )
                due = {seq: each for seq, each in beside.items() if seq <= upto and seq not in told}
                told.update(due)
                yield from sorted([*page, *due.values()], key=lambda entry: entry.seq)
                after = upto
            if done:
                return
            time.sleep(_POLL_S)

    def _beside(self, trace: Trace) -> dict[int, Entry]:
        """The messages of the rounds' batches and operators that pass the other filters."""
        return {
            entry.seq: entry
            for round_id in self.rounds
            for entry in tenders.messages_beside(trace, round_id)
            if (not self.types or entry.message.type in self.types)
            and (not self.agents or {entry.message.sender, entry.message.to} & {*self.agents})
            and entry.time_s >= (self.since_s or 0.0)
        }


def check_round(trace: Trace, round_id: str) -> None:
    if not queries.has_round(trace, printable(round_id)):
        if trace.header.rules.batch and (listed := tenders.listing_of(trace, printable(round_id))):
            raise InputError(
                f"round {round_id} was never opened: its station listed the lot at "
                f"{seconds(listed.time_s)}, and then withdrew it or had no grant for it"
            )
        rounds = partial(queries.requested_rounds, trace, limit=_MOST_ROUNDS_COMPARED)
        raise unknown("round", round_id, rounds(printable(station_of(round_id))) or rounds())


def check_agent(trace: Trace, agent: str) -> None:
    if agent not in GROUPS and not queries.has_agent(trace, printable(agent)):
        raise unknown("agent", agent, queries.senders_of(trace, "ready"))


def unknown(noun: str, name: str, known: Collection[str], most: int = 5) -> InputError:
    problem = f"there is no {noun} '{printable(name, 80)}'"
    if near := get_close_matches(name[:80], known):
        return InputError(f"{problem}. The nearest: {printable(listing(near))}")
    if known:
        return InputError(f"{problem}. There are {printable(listing(list(known), most), 1000)}")
    return InputError(f"{problem}. The run has no {noun}s so far")
