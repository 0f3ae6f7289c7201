"""What a planner returns: a hotspot, cut into a part for each UAV."""

from dataclasses import dataclass
from typing import Literal

from skylease_models.geometry.raster import Region
from skylease_models.prediction.density import Component
from skylease_models.radio.capacity import CapacityCurve

PlanLimit = Literal["small_gain", "separation", "backhaul", "no_crowd"]
"""Why a planner gives fewer parts than were needed, or none."""


@dataclass(frozen=True)
class Part:
    """One UAV's share of a hotspot. `min_power_w` is the least p with η·T·C(x*, p) ≥ d."""

    demand_bits: float
    service_point_m: tuple[float, float, float]
    min_power_w: float
    capacity: CapacityCurve
    carrier: int | None = None


@dataclass(frozen=True)
class Plan:
    """What a station has learnt.

    `rate_bps` is the whole cell's rate V. `traffic` is empty if the predictor has no mixture.
    `shortfall_bps` is the traffic that the parts cannot carry, if there is any. If `shared`, the
    region is not cut, and each part's UAV takes what the others leave of all of it.
    """

    users: tuple[Component, ...]
    traffic: tuple[Component, ...]
    rate_bps: float
    region: Region
    parts: tuple[Part, ...]
    shortfall_bps: float | None = None
    limited_by: PlanLimit | None = None
    shared: bool | None = None

    @property
    def demand_bits(self) -> float:
        """d = T·∫S over the hotspot."""
        return sum(part.demand_bits for part in self.parts)
