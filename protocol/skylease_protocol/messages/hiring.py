"""One round: from a request to a confirmed contract."""

from typing import Annotated, Literal

from pydantic import FailFast, Field

from skylease_protocol.fields import (
    OMITTED_IF_NONE,
    Amount,
    Body,
    Count,
    Extra,
    Model,
    Name,
    Point3,
    Positive,
    Real,
    Share,
    Text,
)
from skylease_protocol.radio import Capacity


class ValueStep(Model):
    """What service is worth to a station, from the end of the step before."""

    until_s: Positive
    """When the step ends, in seconds from the contract's start."""
    per_s: Amount
    """β × the rate that the UAV would relieve, in money a second."""


ValueSteps = Annotated[tuple[ValueStep, ...], Field(min_length=1, max_length=8, fail_fast=True)]
MAX_BARRED = 4
Barred = Annotated[tuple[Name, ...], Field(max_length=MAX_BARRED, fail_fast=True)]


class Request(Body):
    """Asks for one UAV to serve one part of a hotspot. Under `batch` it goes only to observers."""

    demand_bits: Positive
    """d: the part's predicted traffic over T, in bits."""
    service_point_m: Point3
    """x*: east, north and altitude, in metres."""
    kappa: Share
    """κ: the longest flight, as a share of T."""
    gamma: Amount
    """γ, in watts / θ²: the menu pays u = γθ + u₀ a bit, at a power of γθ²/2 + p₀."""
    price_offset: Real = 0.0
    """u₀, in money a bit. It is 0 in the paper's menu."""
    power_offset_w: Real = 0.0
    """p₀, in watts. It is 0 in the paper's menu."""
    min_power_w: Amount
    """The least power that carries the demand, in watts."""
    gain: Positive
    """g: the signal to noise ratio for each watt. The capacity is at least w·log2(1 + g·p).
    Under a ceiling, g is chosen so that this is the capacity at the fleet's highest power."""
    hotspot: Count
    """The number of the station's hotspot."""
    part: Count
    """The index of the part within it."""
    token: Count
    """The station's fencing token."""
    expires_s: Amount
    """When the station's lease ends, in seconds. Ignore the request from then on."""
    carrier: Count | None = None
    """The carrier to serve on, counted from 0, where there are several."""
    capacity: Capacity | None = None
    """The capacity at any power, where the rate has a ceiling. An auction values this."""
    extra: Extra | None = None
    """For a user's own mechanism."""
    value: Annotated[ValueSteps | None, OMITTED_IF_NONE] = None
    """Under `batch`: the lot's value. `min_power_w` is then the power to serve at."""
    barred: Annotated[Barred | None, OMITTED_IF_NONE] = None
    """Under `batch`: the lot's."""


class Reply(Body):
    """A UAV's bid. It discloses only what the run's mechanism needs."""

    theta: Positive
    """θ = d / (α(T − t)), the UAV's type, in bit·watts for each unit of money."""
    travel_s: Amount | None = None
    """t, in seconds, under `closest`, `max-energy`, `second-score` and `batch`."""
    power_w: Amount | None = None
    """The transmit power on offer, in watts, under the first three."""
    price: Real | None = None
    """The asking price, in money, under `second-score` and `batch`."""
    battery_j: Amount | None = None
    """The energy on board, in joules, under `max-energy`."""
    extra: Extra | None = None
    """For a user's own mechanism."""
    length_s: Annotated[Positive | None, OMITTED_IF_NONE] = None
    """Under `batch`: the length of contract on offer, flight included, in seconds."""


class Tally(Body):
    """The station has stopped collecting replies."""

    heard: Annotated[tuple[Name, ...], FailFast()]
    """The UAVs whose replies came in time."""


class Award(Body):
    """Offers the contract to one UAV. Repeated until answered or cancelled."""

    uav: Name
    """The winner, which is also the receiver."""
    rank: Count
    """1 for the best valid reply, 2 for the next, and so on."""
    theta: Positive
    """The θ of the reply, in bit·watts for each unit of money."""
    travel_s: Amount
    """The flight time that the reply claims, in seconds."""
    power_w: Amount
    """The transmit power to serve at, in watts."""
    payment: Real
    """What the contract pays if all goes as the reply claims, in money."""
    score_to_beat: Real | None = None
    """In an auction, the next best score or the reserve, in money. In a batch, the allocation's."""
    token: Count
    """The station's fencing token."""
    expires_s: Amount
    """When the station's lease ends, in seconds. Ignore the award from then on."""
    length_s: Annotated[Positive | None, OMITTED_IF_NONE] = None
    """Under `batch`: the contract's length, in seconds, which takes the place of T."""


class Accept(Body):
    """The UAV takes the award and sets off. Repeated until confirmed or cancelled."""

    start_s: Amount
    """When it set off, or with depots its clearance's `start_s`, in seconds. It ends T later."""


class Decline(Body):
    """The UAV turns the award down."""

    reason: Text
    """Why, for people to read."""


class Cancel(Body):
    """The UAV has no contract in this round, and is owed nothing."""


class Unmet(Body):
    """The round hired nobody."""

    cause: Literal["no_reply", "no_valid_reply", "no_taker", "lease_lost", "stopped"]
    """Why. The last two mean that the round was cut short."""
    demand_bits: Amount
    """The d of the request, in bits."""
