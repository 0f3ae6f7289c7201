"""What agents and the bus tell observers. No other agent hears any of it."""

from typing import Annotated, Literal

from pydantic import Field

from skylease_protocol.fields import (
    Amount,
    Body,
    Count,
    Model,
    Name,
    Point2,
    Point3,
    Positive,
    Real,
    Text,
)

UavState = Literal["idle", "moving", "flying", "serving", "recharging"]


class Telemetry(Body):
    """A UAV's body, whenever its course changes. Until the next, it changes linearly."""

    at_s: Amount
    state: UavState
    """`flying` is toward a contract, and `moving` is toward recent requests."""
    position_m: Point3
    target_m: Point3 | None = None
    """Where it is heading, at its craft's speed."""
    battery_j: Real
    draw_w: Real
    """The rate at which the battery drains: negative in a recharge."""
    power_w: Amount = 0.0
    """The transmit power."""
    spent_j: Amount
    """All the energy that it has used in the run."""


class Load(Body):
    """A station's load, and its totals since the run began."""

    at_s: Amount
    state: Literal["quiet", "learning", "hiring", "served"]
    load_bps: Amount
    demand_bits: Amount
    """The users' traffic inside its hotspots."""
    delivered_bits: Amount
    """The part of that which UAVs carried."""
    paid: Real


class Component(Model):
    """One Gaussian of a learned mixture."""

    weight: Amount
    mean_m: Point2
    covariance_m2: Point3
    """xx, xy and yy."""


class Region(Model):
    """A raster of the hotspot, row by row from its south-west corner."""

    origin_m: Point2
    pixel_m: Positive
    columns: Count
    runs: tuple[int, ...]
    """Pairs of a label and a length. The label is a part's index, or −1 outside the hotspot."""


class Capacity(Model):
    """C(p) = w·Σ weight·log2(1 + gain·p)."""

    bandwidth_hz: Positive
    gains: tuple[Amount, ...]
    weights: tuple[Amount, ...]


class Part(Model):
    """As much of a hotspot as one UAV can carry."""

    demand_bits: Positive
    service_point_m: Point3
    min_power_w: Amount
    capacity: Capacity


class Plan(Model):
    """What a station learned from one window of records."""

    users: tuple[Component, ...]
    traffic: tuple[Component, ...]
    rate_bps: Amount
    """V: the cell's whole traffic."""
    region: Region
    parts: tuple[Part, ...]


class Hotspot(Body):
    """A station has learned its hotspot."""

    number: Count
    since_s: Amount
    """When the station began to learn it."""
    plan: Plan


Input = Literal["start", "message", "timer", "fit", "stop"]


class Journal(Body):
    """The inputs that a built-in agent handled, in order, so that it can be replayed."""

    first: Count
    """How many inputs of this life came before these."""
    steps: tuple[tuple[Amount, Count, Input, Count | Text], ...]
    """The time, the agent's next sequence number, the kind of input, and which one: a position in
    the trace, a timer's name, or an index into `plans`."""
    plans: tuple[Plan | None, ...] = ()
    saved: dict[Text, str] | None = None
    """The durable state that the life started from."""


class Fault(Body):
    """The scenario injected a fault."""

    kind: Literal["loss", "partition", "delay", "duplicate", "reorder", "crash", "pause"]
    agents: tuple[Name, ...]
    """The receivers of the message, or the agents that are down."""
    message: Count | None = None
    """The message's position in the trace."""
    until_s: Amount | None = None
    """When a crash or a pause ends."""


class Gap(Body):
    """Sequence numbers show that messages went missing, with no injected fault to explain it."""

    way: Literal["to_bus", "from_bus"]
    address: Text
    """Whose messages, or the messages to whom."""
    missing: Count


class Dropped(Body):
    """The bus refused frames, and neither relayed nor recorded them."""

    owner: Text
    """The role and operator of the key that sent them."""
    reason: Literal["malformed", "too_large", "version", "forbidden", "impossible", "flood"]
    count: Annotated[int, Field(ge=1)]
    detail: Text
    """The cause of the first."""


class Resumed(Body):
    """The bus has restarted. What was sent while it was down is lost."""
