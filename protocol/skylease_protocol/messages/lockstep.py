"""Virtual time: the orchestrator gives an agent one event at a time, and waits for its answer."""

from typing import Annotated, Literal

from pydantic import FailFast

from skylease_protocol.fields import Amount, Body, Count, Model, Real, Text
from skylease_protocol.messages.observation import Plan


class Step(Body):
    """One event for one agent, in a lockstep run. It must be answered with `done`."""

    number: Count
    """Counts this agent's steps from 1."""
    time_s: Amount
    """The scenario time in seconds, which stands still until the answer."""
    event: Literal["start", "message", "timer", "fit", "stop"]
    """What has happened. Only a station gets `fit`."""
    payload: bytes | None = None
    """For `message`: the payload frame of the message that has arrived."""
    timer: Text | None = None
    """For `timer`: its name."""
    life: Count | None = None
    """For `start`: the life that begins. Only a built-in agent has more than one."""
    saved: Annotated[tuple[tuple[Text, str], ...], FailFast()] = ()
    """For `start`: the keys and values that a built-in agent's earlier lives saved."""


class Act(Model):
    """One thing that an agent does in a step. It sets one of `send`, `timer`, `save` and `fit`."""

    send: bytes | None = None
    """The payload frame of a message to send."""
    timer: Text | None = None
    """The name of a timer to set, in place of any earlier setting."""
    at_s: Real | None = None
    """When that timer is due, in seconds. Without it, the timer is cleared."""
    save: Text | None = None
    """For a built-in agent that the scenario will crash: a key to keep for its next life."""
    value: str | None = None
    """The value of that key, as JSON. Without it, the key is deleted."""
    fit: bool | None = None
    """For a station: true if it has made a fit, whose result is its next event."""
    plan: Plan | None = None
    """That result, unless there was no traffic."""


class Done(Body):
    """An agent's answer to a `step`."""

    number: Count
    """The `number` of the step."""
    acts: Annotated[tuple[Act, ...], FailFast()] = ()
    """What it does, in order."""
    failure: Text | None = None
    """Why it cannot go on. This fails the run."""


class Record(Body):
    """The next messages of a lockstep run, for the bus to add to the trace."""

    run: Text
    """The run's id."""
    payloads: Annotated[tuple[bytes, ...], FailFast()] = ()
    """Their payload frames."""
    note: Text | None = None
    """What the run's summary should say."""
    failure: Text | None = None
    """Why the run has failed, if it has."""
