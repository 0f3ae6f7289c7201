"""In a run with depots: a UAV asks the arbiter, in the lock service, for airspace and chargers."""

from typing import Annotated, Literal

from pydantic import FailFast

from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Body,
    Count,
    Model,
    Point3,
    Positive,
    Real,
    Text,
)

LONGEST_DELAY_S = 300.0
"""A cleared contract begins no later than this after its intent's `from_s`."""

FlightPhase = Literal[
    "ground", "launch", "takeoff", "cruise", "hover", "return", "landing", "queue", "charge", "swap"
]
Obstruction = Literal["no_route", "wind", "battery", "traffic", "no_charger", "unavailable"]


class ClearedLeg(Model):
    """A stretch of time with straight and steady motion, or none, and a steady draw."""

    phase: FlightPhase
    """In the air in `takeoff`, `cruise`, `hover`, `return` and `landing`, and else on the pad."""
    start_s: Amount
    """When it begins, in seconds."""
    end_s: Amount
    """When it ends, in seconds. The battery is full at the end of a `swap`."""
    start_m: Point3
    """East, north and altitude at its start, in metres."""
    end_m: Point3
    """The same at its end, in metres."""
    draw_w: Real
    """The draw besides any transmit power, in watts: negative on a charger."""


class Intent(Body):
    """Asks for a clearance. Repeated until answered."""

    number: Count
    """Higher for each new intent. The UAV takes no further answer to an earlier one."""
    following: Count
    """The number of the clearance that it follows, or 0 for none."""
    goal: Literal["quote", "serve", "home", "charge"]
    """A `quote` is a `serve` as if the air were empty. It books nothing, and may not be flown."""
    from_s: Amount
    """When the new course may begin, in seconds. A clearance to fly must reach the UAV by then."""
    craft: Count
    """Its index in `rules.fleet`."""
    depot: Count
    """Its index in `rules.flight.depots`."""
    pad_m: Point3
    """Where it lands, in metres."""
    battery_j: Real
    """The energy that it will have at `from_s`, in joules."""
    service_point_m: Point3 | None = None
    """To serve: the request's point, in metres."""
    power_w: Amount = 0.0
    """To serve: the award's transmit power, in watts."""
    bid_s: Amount | None = None
    """To serve: when the UAV bid, in seconds. By default, `from_s`."""
    length_s: Annotated[Positive | None, OMITTED_IF_NONE] = None
    """Under `batch`: the contract's length, in seconds. By default, T."""


class ClearedService(Model):
    """The contract within a cleared sortie."""

    start_s: Amount
    """When the contract begins, in seconds: the arrival, less the flight as it was when the UAV
    bid. So a wait or a detour for other traffic does not make the UAV late."""
    arrives_s: Amount
    """When the UAV is in place, in seconds."""
    planned_cost: Real
    """What the sortie would have cost as it was when the UAV bid, at its power, in money."""


class Clearance(Body):
    """All that the UAV does from now until it rests on its pad."""

    number: Count
    """That of the intent."""
    legs: Annotated[tuple[ClearedLeg, ...], FailFast()]
    """In order and without gaps. Up to `from_s` they repeat the clearance that it follows."""
    added_cost: Real = 0.0
    """What these legs cost in energy and flight time beyond those that they replace, in money."""
    service: ClearedService | None = None
    """For the goals `quote` and `serve`."""


class Denial(Body):
    """The intent cannot be cleared. The UAV keeps to the clearance that it follows."""

    number: Count
    """That of the intent."""
    cause: Obstruction
    """`unavailable` means that the arbiter cannot judge it, for instance after losing its disk."""
    reason: Text
    """Why, for people to read."""
    retry_s: Amount | None = None
    """When it is worth asking again, if that is known, in seconds."""


class Commit(Body):
    """Says which clearance the UAV follows, so that the arbiter can free its others."""

    number: Count
    """That of its latest intent, to which it takes no further answer."""
    following: Count
    """The number of the clearance that it follows, or 0 for none."""
