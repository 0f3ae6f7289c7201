"""How far a fleet's batteries go, roughly, for a station that has to share them out."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Protocol

from skylease_models.flight.model import CraftSpecs


class DepotSpecs(Protocol):
    @property
    def chargers(self) -> int: ...
    @property
    def spare_batteries(self) -> int: ...


def lasting_positions(
    kinds: Sequence[CraftSpecs],
    uavs: int,
    depots: Sequence[DepotSpecs],
    reserve: float,
    travel_s: float,
    horizon_s: float,
) -> int:
    """How many positions a fleet that starts full can fill for a time, rounded up."""
    aloft_s = (1 - reserve) * fmean(kind.battery_j / kind.hover_w for kind in kinds)
    recharge_s = (1 - reserve) * fmean(kind.recharge_s for kind in kinds)
    batteries = uavs + sum(depot.spare_batteries for depot in depots)
    chargers = min(batteries, sum(depot.chargers for depot in depots))
    recharges = chargers * max(0.0, (horizon_s - aloft_s) / recharge_s - 1)
    return max(1, math.ceil((batteries + recharges) * (aloft_s - 2 * travel_s) / horizon_s))


def enduring_power_w(craft: CraftSpecs, travel_s: float, link_nats: float) -> float:
    """The transmit power p that carries most over many turns of serving and recharging.

    A UAV serves for E / (p_h + p), and is then away for R, its recharge and a flight. A link of
    `link_nats` a hertz gains 1/p of them for each watt, so the best p is (E/R + p_h) / (nats − 1).
    """
    away_s = craft.recharge_s + travel_s
    return (craft.battery_j / away_s + craft.hover_w) / max(link_nats - 1, 1e-9)
