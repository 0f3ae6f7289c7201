"""One contract: from its confirmation to its receipt."""

from typing import Annotated, Literal

from skylease_protocol.fields import OMITTED_IF_NONE, Amount, Body, Real

Status = Literal["completed", "recalled", "abandoned", "lost"]


class Confirm(Body):
    """The contract stands. The answer to the `accept`, and to each `progress` but the last."""

    start_s: Amount
    """When the contract began, in seconds."""
    through_s: Amount
    """The latest time that the station has a report for, in seconds."""


class Progress(Body):
    """What the UAV has done so far. Repeated until answered."""

    through_s: Amount
    """The report holds up to this time, in seconds."""
    arrived_s: Amount | None = None
    """When it reached the service point, if it has, in seconds."""
    waited_s: Amount = 0.0
    """How long it then hovered with its radio off, awaiting its first `confirm`, in seconds."""
    ended: bool = False
    """Whether it has stopped, and so awaits settlement."""
    cost: Annotated[Amount | None, OMITTED_IF_NONE] = None
    """With depots, once it has stopped: what the contract adds to its costs, in money. That is
    the `added_cost` of the clearances that it took for it, and the energy that it transmitted,
    less the cost of any legs that it gave up by staying on its pad."""
    planned_cost: Annotated[Real | None, OMITTED_IF_NONE] = None
    """With `cost`: the `planned_cost` of the contract's clearance, in money."""


class Recall(Body):
    """The station ends the contract early, and asks for a last `progress`."""


class Settle(Body):
    """The contract's one payment. Repeated unchanged until receipted."""

    status: Status
    """`completed` in full, `recalled` by the station, `abandoned` by the UAV, or `lost` to
    silence."""
    payment: Real
    """What the station pays, in money. Negative for a penalty."""
    start_s: Amount
    """When the contract began, in seconds."""
    arrived_s: Amount | None = None
    """When the UAV arrived, if the station heard that it did, in seconds."""
    end_s: Amount
    """The end of the time that is paid for, in seconds."""
    capacity_bps: Amount
    """C(x*, p) at the contract's power, in bits a second."""
    delivered_bits: Amount
    """The users' traffic that the UAV carried, in bits."""
    wanted_bits: Amount
    """The users' traffic in the part from start to end, which d predicted, in bits."""
    paid: Real
    """The sum of the station's payments, with this one, in money."""


class Receipt(Body):
    """The UAV has the payment."""

    payment: Real
    """The payment of the `settle`, in money."""
    balance: Real
    """The sum of all that the UAV has received, with this payment, in money."""
