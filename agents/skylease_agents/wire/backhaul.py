"""From a backhaul on the wire to its model."""

from skylease_models.radio.backhaul import Backhaul, Donor
from skylease_protocol import backhaul


def backhaul_model(told: backhaul.Backhaul | None, efficiency: float = 1.0) -> Backhaul:
    if told is None:
        return Backhaul()
    donor = Donor(**dict(told.donor)) if told.donor else None
    return Backhaul(told.capacity_bps, donor, efficiency)
