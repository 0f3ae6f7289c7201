"""From a capacity on the wire to the curve that it stands for."""

from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.parameters import RateMapping
from skylease_protocol.messages.hiring import Request
from skylease_protocol.radio import Capacity


def curve_of(capacity: Capacity) -> CapacityCurve:
    modem = RateMapping(**capacity.modem.model_dump()) if capacity.modem else None
    return CapacityCurve(
        capacity.bandwidth_hz, capacity.gains, capacity.weights, modem, capacity.limit_bps
    )


def announced_curve(request: Request) -> CapacityCurve | None:
    """The capacity that a request states in full, as it does where the rate has a ceiling."""
    return curve_of(request.capacity) if request.capacity else None
