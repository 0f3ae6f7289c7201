"""Joining a run, keeping its time, and leaving it."""

from typing import Annotated, Literal

from pydantic import FailFast

from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Body,
    Count,
    Model,
    Name,
    Positive,
    Real,
    Text,
)
from skylease_protocol.world import Outage, Rules, StationSetup, UavSetup

Phase = Literal["waiting", "running", "stopping", "ended"]


def fitting(text: str) -> str:
    """The text, escaped and truncated to fit a wire field."""
    return text.encode(errors="backslashreplace").decode()[:500]


class Clock(Model):
    """Scenario time is (Unix time − epoch) × speed, and 0 until the epoch."""

    speed: Positive
    """The ratio of scenario time to wall time."""
    epoch_unix_s: Real | None = None
    """When scenario time is 0, in Unix seconds by the bus's clock. Absent until the run starts."""
    lockstep: bool | None = None
    """True if time is virtual. There is then no epoch, and each `step` gives the time."""

    def time_s(self, unix_s: float) -> float:
        if self.epoch_unix_s is None:
            return 0.0
        return max(0.0, (unix_s - self.epoch_unix_s) * self.speed)


class Ping(Body):
    """Asks the bus for a `pong`, which proves that the sender's subscription is live."""

    unix_s: Real = 0.0
    """The sender's wall clock, in Unix seconds."""


class Pong(Body):
    """The bus's answer to a `ping`."""

    echo_unix_s: Real
    """The `unix_s` of the ping, in Unix seconds."""
    unix_s: Real
    """The bus's wall clock, which is the reference for the run, in Unix seconds."""
    run: Text = ""
    """The run that the bus is recording. Without one it relays nothing."""
    halt: Text | None = None
    """Why the orchestrator should end the run, if its trace is running out of disk space."""


class Lag(Model):
    """How far a process fell behind the clock."""

    late_s: Amount
    """By how many seconds."""
    cause: Text
    """What was late, for people to read."""


class Status(Body):
    """One of Skylease's own processes is alive. The bus keeps this apart from the messages."""

    process: Text
    """The id of the process, with which its agents' instances begin."""
    host: Text
    """The name of its machine or container."""
    pid: Count
    """Its process id there."""
    lag: Lag | None = None
    """The furthest that it has fallen behind in this run."""
    trouble: Text | None = None
    """What else the run's summary should say."""


class Open(Body):
    """Tells the bus which run to record."""

    run: Text
    """The run's id."""
    header_json: str
    """The header of the trace, as JSON."""
    clock: Clock
    """The run's clock."""


class Close(Body):
    """Tells the bus that the run is over, so that it can write the results."""

    run: Text
    """The run's id."""


class Tick(Body):
    """The state of the run, twice a wall second and at every change."""

    run: Text
    """The run's id. Names and lives hold only within one run."""
    phase: Phase
    """Stations leave when it is `stopping`, and the others when it has `ended`."""
    clock: Clock
    """The run's clock."""
    vacancies: Count = 0
    """How many overloaded stations have no agent, once agents have stopped arriving."""
    replaced: bool | None = None
    """True if another run is about to follow this one, so that agents may wait for it."""
    depots: Annotated[bool | None, OMITTED_IF_NONE] = None
    """True if the run has depots."""
    batch: Annotated[bool | None, OMITTED_IF_NONE] = None
    """True if the run hires in batches."""


class Join(Body):
    """Asks for an identity. Repeated until answered."""

    instance: Text
    """Chosen by the agent and kept over restarts. The same instance gets the same identity."""
    label: Text = ""
    """A name to show to people."""
    wants: Name | None = None
    """The station to be, if it is free. By default, the busiest that is."""
    lockstep: bool | None = None
    """True if the agent will answer each `step`. A lockstep run refuses any other."""
    built_in: bool | None = None
    """True for Skylease's own agents in a lockstep run. They leave outside UAVs their places."""
    depots: Annotated[bool | None, OMITTED_IF_NONE] = None
    """True if the agent keeps to `rules.flight`. A run with depots refuses any other."""
    batch: Annotated[bool | None, OMITTED_IF_NONE] = None
    """True if the agent understands batches. A run that hires in them refuses any other."""


class Welcome(Body):
    """An identity, and the world as that agent may know it."""

    run: Text
    """The run's id."""
    instance: Text
    """The `instance` of the `join`."""
    name: Name
    """The name to send under and to listen at."""
    label: Text
    """A name to show to people."""
    life: Count
    """1 at first, and higher after each restart."""
    tenure: Count
    """The life in which this instance took the identity. What it saved before that is stale."""
    rules: Rules
    """The terms of the run, which are the same for every agent."""
    uav: UavSetup | None = None
    """For a UAV: its craft, position and battery at the start of the run."""
    station: StationSetup | None = None
    """For a station: its site and its traffic."""
    outages: Annotated[tuple[Outage, ...], FailFast()] = ()
    """Crashes and pauses that the scenario asks this agent to simulate."""
    journal: bool = True
    """Whether a built-in agent sends `journal` messages."""
    last_round: Count | None = None
    """For a station in a later life: the round to count on from, unless it has saved one."""
    last_hotspot: Count | None = None
    """The same for its hotspots."""


class Refusal(Body):
    """There is no identity to give."""

    instance: Text
    """The `instance` of the `join`."""
    reason: Text
    """Why, for people to read."""


class Ready(Body):
    """The agent has started and can hear."""


class Leave(Body):
    """The agent's last message. Outside a step of a lockstep run, it asks to be stopped."""

    unsettled: Annotated[tuple[Text, ...], FailFast()] = ()
    """Rounds whose settlement it could not finish."""
