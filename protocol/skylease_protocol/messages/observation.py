"""What agents and the bus tell observers. No UAV or station hears another's."""

from typing import Annotated, Literal

from pydantic import FailFast, Field

from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Body,
    Count,
    Model,
    Name,
    Point3,
    Positive,
    Real,
    Text,
)
from skylease_protocol.messages.flight import FlightPhase
from skylease_protocol.radio import Capacity
from skylease_protocol.regions import Component as Component
from skylease_protocol.regions import Region as Region

UavState = Literal["idle", "moving", "flying", "serving", "recharging"]
HiringLimit = Literal["policy", "rationed", "small_gain", "separation", "backhaul", "no_crowd"]


class Telemetry(Body):
    """A UAV's position and battery, sent at each change of course. They change linearly between."""

    at_s: Amount
    """When this course began, in seconds."""
    state: UavState
    """`flying` is toward a contract, and `moving` is toward recent requests or its pad."""
    position_m: Point3
    """East, north and altitude at `at_s`, in metres."""
    target_m: Point3 | None = None
    """Where it is heading, in metres: at its craft's speed, unless it says `arrives_s`."""
    battery_j: Real
    """The energy on board at `at_s`, in joules."""
    draw_w: Real
    """The rate at which the battery drains, in watts: negative in a recharge."""
    power_w: Amount = 0.0
    """The transmit power, in watts."""
    spent_j: Amount
    """All the energy that it has used in the run, in joules."""
    phase: Annotated[FlightPhase | None, OMITTED_IF_NONE] = None
    """With depots: that of the leg that it is on, or `ground`."""
    arrives_s: Annotated[Amount | None, OMITTED_IF_NONE] = None
    """With depots: when it reaches `target_m`, or else when its leg ends, in seconds."""
    clearance: Annotated[Count | None, OMITTED_IF_NONE] = None
    """With depots: the number of the clearance that it follows, if any."""


class Load(Body):
    """A station's load, and its totals since the run began."""

    at_s: Amount
    """The time that the report is for, in seconds."""
    state: Literal["quiet", "learning", "hiring", "served"]
    """What the station is doing about its load."""
    load_bps: Amount
    """The traffic in its cell, in bits a second."""
    demand_bits: Amount
    """The users' traffic inside its hotspots, in bits."""
    delivered_bits: Amount
    """The part of that which UAVs carried, in bits."""
    paid: Real
    """The sum of its payments, in money."""
    limited_by: Annotated[HiringLimit | None, OMITTED_IF_NONE] = None
    """Why it asks for no more UAVs: its `policy` wants none although the cell is overloaded, UAVs
    are `rationed`, or its last plan was limited. It reports each change at once."""


class Part(Model):
    """As much of a hotspot as one UAV can carry."""

    demand_bits: Positive
    """d: its predicted traffic over T, in bits."""
    service_point_m: Point3
    """x*: east, north and altitude, in metres."""
    min_power_w: Amount
    """The least power that carries the demand, in watts."""
    capacity: Capacity
    """The capacity at the service point, as a function of power."""
    carrier: Count | None = None
    """The carrier to serve it on, counted from 0, where there are several."""


class Plan(Model):
    """What a station learned from one window of records."""

    users: Annotated[tuple[Component, ...], FailFast()]
    """The density of users."""
    traffic: Annotated[tuple[Component, ...], FailFast()]
    """The density of traffic."""
    rate_bps: Amount
    """V: the cell's whole traffic, in bits a second."""
    region: Region
    """The hotspot, and how it is cut into parts."""
    parts: Annotated[tuple[Part, ...], FailFast()]
    """One for each UAV that the hotspot needs."""
    shortfall_bps: Amount | None = None
    """The traffic that the parts cannot carry, where more would not help, in bits a second."""
    limited_by: Annotated[HiringLimit | None, OMITTED_IF_NONE] = None
    """Why it has too few parts: more would add too little, break the separation or lack a backhaul,
    or no crowd was found. A plan with no parts is found only in a journal."""
    shared: Annotated[bool | None, OMITTED_IF_NONE] = None
    """Only in a journal: each part serves the whole region, and so becomes a hotspot of its own."""


class Hotspot(Body):
    """A station has learned its hotspot."""

    number: Count
    """Higher for each new hotspot of this station."""
    since_s: Amount
    """When the station began to learn it, in seconds."""
    plan: Plan
    """What it learned."""


Input = Literal["start", "message", "timer", "fit", "stop"]


class Journal(Body):
    """The inputs that a built-in agent handled, in order, so that it can be replayed."""

    first: Count
    """How many inputs of this life came before these."""
    steps: Annotated[tuple[tuple[Amount, Count, Input, Count | Text], ...], FailFast()]
    """The time in seconds, the agent's next sequence number, the kind of input, and which one: a
    position in the trace, a timer's name, or an index into `plans`."""
    plans: Annotated[tuple[Plan | None, ...], FailFast()] = ()
    """The result of each fit among the steps, or nil if it found no hotspot."""
    saved: dict[Text, str] | None = None
    """The durable state that the life started from. A large one is spread over several journals."""


class Fault(Body):
    """The scenario injected a fault."""

    kind: Literal["loss", "partition", "delay", "duplicate", "reorder", "crash", "pause"]
    """What was done to the message or the agents."""
    agents: Annotated[tuple[Name, ...], FailFast()]
    """The receivers of the message, or the agents that are down."""
    message: Count | None = None
    """The message's position in the trace."""
    until_s: Amount | None = None
    """When a crash or a pause ends, in seconds."""


class Gap(Body):
    """Sequence numbers show that messages went missing, with no injected fault to explain it."""

    way: Literal["to_bus", "from_bus"]
    """On which leg they were lost."""
    address: Text
    """Whose messages, or the messages to whom."""
    missing: Count
    """How many."""


class Dropped(Body):
    """The bus refused frames, and neither relayed nor recorded them."""

    owner: Text
    """The role and operator of the key that sent them."""
    reason: Literal["malformed", "too_large", "version", "forbidden", "impossible", "flood"]
    """Which check they failed."""
    count: Annotated[int, Field(ge=1)]
    """How many, since the last report for this owner and reason."""
    detail: Text
    """The cause of the first."""


class Resumed(Body):
    """The bus has restarted. What was sent while it was down is lost."""
