"""The shape that the station, the UAV and the lock share.

Each is a state machine with no socket, clock, disk or global randomness. An event goes in with
the time, and actions come out. A runner carries the actions out, and so the same machines run
live, in virtual time, and in a replay.

A runner makes one promise: whatever a step saves is durable before anything that the step sends
leaves the process. A machine that restarts therefore remembers all that others may have heard.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

from skylease_protocol.codec import Message
from skylease_protocol.fields import Body, Model
from skylease_protocol.messages.observation import Plan


@dataclass(frozen=True, slots=True)
class Start:
    """The first event of each life."""


@dataclass(frozen=True, slots=True)
class Timer:
    name: str
    due_s: float
    """When it was set for. The event may come later."""


@dataclass(frozen=True, slots=True)
class Fitted:
    """The result of a `Fit`. There is no plan when there was no traffic."""

    plan: Plan | None


@dataclass(frozen=True, slots=True)
class Stop:
    """Close what is open, then send `Leave`, which ends the life."""


Event = Start | Message | Timer | Fitted | Stop


@dataclass(slots=True)
class Send:
    body: Body
    to: str
    round: str | None = None


@dataclass(slots=True)
class Wake:
    """Sets the timer of this name, in place of any earlier setting. No time clears it."""

    name: str
    at_s: float | None


@dataclass(slots=True)
class Save:
    """Stores a value for the next life. No value deletes the key."""

    key: str
    value: Model | None


@dataclass(slots=True)
class Fit:
    """A long computation, to be done off the message loop and answered with `Fitted`."""

    compute: Callable[[], Plan | None]


@dataclass(slots=True)
class PrefetchFit:
    """What the next `Fit` will compute, in a form that another process can. It is only a hint."""

    compute: Callable[[], Plan | None]


Action = Send | Wake | Save | Fit | PrefetchFit
Actions = Iterator[Action]

Saved = Mapping[str, str]
"""What earlier lives saved, as JSON by key."""


class Machine(Protocol):
    def handle(self, event: Event, now_s: float) -> Actions: ...


_State = TypeVar("_State")
_Trigger = TypeVar("_Trigger")


class TransitionError(Exception):
    """A machine tried a move that its table lacks. No message should be able to cause this."""


def transition(
    table: Mapping[_State, Mapping[_Trigger, _State]], state: _State, trigger: _Trigger
) -> _State:
    """The state that a trigger leads to."""
    try:
        return table[state][trigger]
    except KeyError:
        allowed = ", ".join(map(str, table[state]))
        raise TransitionError(
            f"`{trigger}` in the state `{state}`, which allows {allowed}"
        ) from None


def first_number(life: int, last: int | None = None) -> int:
    """Where a counter starts when nothing was saved: at the `last` number used, if that is known.

    Otherwise a later life may have lost its disk, so it skips past any number that the earlier ones
    can have used.
    """
    return (life - 1) * 1_000_000_000 if last is None else last


def backoff_s(first_s: float, attempt: int, longest_s: float) -> float:
    """The wait before a repeat: `first_s` for attempt 0, then doubling up to `longest_s`."""
    return min(first_s * 2.0 ** min(attempt, 32), max(first_s, longest_s))
