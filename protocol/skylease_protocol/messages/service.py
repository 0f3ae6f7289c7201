"""One contract: from its confirmation to its receipt."""

from typing import Literal

from skylease_protocol.fields import Amount, Body, Real

Status = Literal["completed", "recalled", "abandoned", "lost"]


class Confirm(Body):
    """The contract stands. The answer to the `accept`, and to each `progress` but the last."""

    start_s: Amount
    """When the contract began."""
    through_s: Amount
    """The latest time that the station has a report for."""


class Progress(Body):
    """What the UAV has done so far. Repeated until answered."""

    through_s: Amount
    """The report holds up to this time."""
    arrived_s: Amount | None = None
    """When it reached the service point, if it has."""
    ended: bool = False
    """Whether it has stopped, and so awaits settlement."""


class Recall(Body):
    """The station ends the contract early, and asks for a last `progress`."""


class Settle(Body):
    """The contract's one payment. Repeated unchanged until receipted."""

    status: Status
    """`completed` in full, `recalled` by the station, `abandoned` by the UAV, or `lost` to
    silence."""
    payment: Real
    """Negative for a penalty."""
    start_s: Amount
    arrived_s: Amount | None = None
    end_s: Amount
    capacity_bps: Amount
    """C(x*, p) at the contract's power."""
    delivered_bits: Amount
    """The users' traffic that the UAV carried."""
    wanted_bits: Amount
    """The users' traffic in the part from start to end, which d predicted."""
    paid: Real
    """The sum of the station's payments, with this one."""


class Receipt(Body):
    """The UAV has the payment."""

    payment: Real
    balance: Real
    """The sum of all that the UAV has received."""
