"""Between the built-in UAVs of one operator, one of which runs the operator for all of them."""

from typing import Annotated

from pydantic import FailFast, Field

from skylease_protocol.fields import Amount, Body, Model, Real, RoundId, Text
from skylease_protocol.messages.batch import MAX_LOTS, ByLot
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry


class StatedClaim(Model):
    """A UAV's situation toward one request, from which the mechanism makes its bid."""

    travel_s: Amount
    """Its flight time, in seconds."""
    battery_j: Real
    """The energy on board, in joules."""
    max_power_w: Amount
    """Its limit on transmit power, in watts."""
    hover_w: Amount
    """Its draw in service, in watts."""
    propulsion_w: Amount
    """Its draw in flight, in watts."""
    energy_price: Amount
    """What a joule costs it, in money."""
    return_j: Amount
    """The energy of its way home, in joules."""
    reserve_j: Amount
    """What it must land with, in joules."""
    other_cost: Real
    """Its costs besides energy, in money."""
    length_s: Amount | None = None
    """Under `batch`: the length of contract that it offers, in seconds."""


class Opportunity(Model):
    """A request that a UAV could bid on."""

    round: RoundId
    """The request's round."""
    request: Request
    """The request."""
    truth: StatedClaim
    """The UAV's true situation toward it."""


class Disclosure(Body):
    """A UAV has heard a request or a batch, and tells its operator the truth."""

    tender: Text
    """The request's round, or the batch's token."""
    course: Telemetry
    """Its latest telemetry."""
    opportunities: Annotated[tuple[Opportunity, ...], Field(max_length=MAX_LOTS), FailFast()]
    """None if it is not free."""
    payoffs: dict[RoundId, Real]
    """What earlier claims have earned since its last disclosure, in money, by round."""


class Instruction(Body):
    """The operator tells one of its UAVs what to claim."""

    tender: Text
    """That of the disclosure."""
    claims: ByLot[StatedClaim]
    """By round. In any other, the UAV stays silent."""


class Coordinator(Body):
    """The sender runs the operator. A UAV follows the lowest-numbered one that says so."""
