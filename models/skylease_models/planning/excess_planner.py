"""A plan that adds a stated rate to what a station's UAVs carry, wherever its crowds are.

The paper's plan offloads one connected hotspot, all of it. This one takes every crowd in the cell,
and only as many UAVs as the rate calls for. Each part reaches well past its crowd, because spare
airtime costs nothing and crowds move. Where longer links cost little, the UAVs share one region.
Each then takes what the others leave, however wrong the station was about where its users are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Ints
from skylease_models.geometry.cells import Polygon, area_m2, contains
from skylease_models.geometry.raster import Region
from skylease_models.planning.crowd_regions import (
    MAX_LOAD_RATIO,
    dense_pixels,
    dilated,
    sharing,
    trimmed,
)
from skylease_models.planning.multi_uav import Deployer, Placement, UserGroup, counts_below
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.planning.plan import Part, Plan, PlanLimit
from skylease_models.prediction.density import Forecast, components
from skylease_models.prediction.hotspot import HotspotPixels
from skylease_models.prediction.predictors import Predictor, fit_users
from skylease_models.traffic.demand import Demand
from skylease_models.traffic.records import Records


@dataclass(frozen=True, eq=False)
class Need:
    """A request to offload `rate_bps` more of `demand` than the `staying` UAVs do.

    `spare_bps` is asked for too, as far as the same UAVs can carry it. A plan that would add less
    than `least_bps` is not worth making. The `leaving` UAVs count only for separation. With
    `may_replace`, a plan may also replace all the staying ones. It adds no more than `most_uavs`.
    """

    demand: Demand
    rate_bps: float
    spare_bps: float = 0.0
    least_bps: float = 0.0
    staying: Sequence[ServingUav] = ()
    leaving: Sequence[ServingUav] = ()
    may_replace: bool = False
    most_uavs: int | None = None


class _Crowds(NamedTuple):
    records: Records
    forecast: Forecast
    pixels: HotspotPixels
    placed: dict[int, list[Placement]]
    """The placements that have been tried, by their number."""


class _Candidate(NamedTuple):
    crowds: _Crowds
    region: Region
    parts: tuple[Part, ...]
    short_bps: float
    """How far the parts fall short of the need."""
    left_bps: float
    """What they and the staying UAVs would leave to the station."""
    uavs: int
    """The number of parts and staying UAVs."""
    shared: bool = False


@dataclass(frozen=True, eq=False)
class ExcessPlanner:
    cell: Polygon
    deployer: Deployer
    predictor: Predictor
    window_s: float
    """The length of the window of records that a demand is turned into for the predictor."""
    service_s: float
    efficiency: float
    power_w: float
    separation_m: float
    max_parts: int
    seed: int

    def plan(self, need: Need) -> Plan | PlanLimit:
        """The fewest parts that carry the need, or those that help most, or why none would help.

        The cause is the separation only if a plan would have more parts without it, or be enough.
        """
        plan = self._plan(need)
        if (plan.limited_by if isinstance(plan, Plan) else plan) != "separation":
            return plan
        freely = replace(self, separation_m=0.0)._plan(need)
        if not isinstance(plan, Plan):
            return "separation" if isinstance(freely, Plan) else "small_gain"
        is_better = isinstance(freely, Plan) and (
            len(freely.parts) > len(plan.parts) or not freely.shortfall_bps
        )
        return plan if is_better else replace(plan, limited_by=None)

    def _plan(self, need: Need) -> Plan | PlanLimit:
        demand = need.demand.where(contains(self.cell, need.demand.xy_m))
        deployer = self.deployer
        offload = ExpectedOffload(deployer.downlink, demand, self.efficiency, deployer.backhaul)
        left_bps = offload.uncarried(need.staying).total_bps
        candidates = self._candidates(need, offload)
        if need.may_replace and need.staying and deployer.downlink.radio.interference:
            # UAVs that were placed one by one may interfere more than a joint placement would.
            rate_bps, leaving = need.rate_bps + demand.total_bps - left_bps, need.staying
            replacement = replace(
                need,
                rate_bps=rate_bps,
                staying=(),
                leaving=(*need.leaving, *leaving),
                most_uavs=need.most_uavs and need.most_uavs + len(need.staying),
            )
            candidates += self._candidates(replacement, offload)

        def cost_bps(candidate: _Candidate) -> float:
            return (
                max(candidate.left_bps, left_bps - need.rate_bps) + need.least_bps * candidate.uavs
            )

        useful = [
            candidate for candidate in candidates if left_bps - candidate.left_bps > need.least_bps
        ]
        if (best := min(useful, key=cost_bps, default=None)) is None:
            if left_bps and not candidates:
                return "no_crowd"
            return _limit(candidates, need.least_bps / self.efficiency)
        records, mixture = best.crowds.records, best.crowds.forecast.mixture
        users = fit_users(records, self.cell, self.predictor.max_components, self.seed, mixture)
        traffic = () if mixture is None else components(mixture)
        rate_bps, short_bps = float(records.bits.sum()) / self.window_s, best.short_bps or None
        larger = (n for n in best.crowds.placed if n > len(best.parts))
        crowded = any(each.too_close for n in larger for each in best.crowds.placed[n])
        limit: PlanLimit | None = "separation" if short_bps and crowded else None
        short_bps = None if len(best.parts) == need.most_uavs else short_bps
        hotspot = best.region, best.parts, short_bps, limit, best.shared or None
        return Plan(components(users), traffic, rate_bps, *hotspot)

    def _candidates(self, need: Need, offload: ExpectedOffload) -> list[_Candidate]:
        """Candidate plans for the traffic that the staying UAVs do not carry."""
        left = offload.uncarried(need.staying)
        if not (left := left.where(left.rates_bps > 0)).total_bps:
            return []
        records = Records(left.time_s, left.xy_m, left.rates_bps * self.window_s)
        forecast = self.predictor.fit(
            records, window_s=self.window_s, cell=self.cell, seed=self.seed
        )
        if (
            pixels := dense_pixels(forecast, self.cell, left.total_bps / area_m2(self.cell))
        ) is None:
            return []
        crowds = _Crowds(records, forecast, pixels, {})
        most = min(self.max_parts, need.most_uavs or self.max_parts)
        best = self._candidate(crowds, need, offload, most)
        if not (best.short_bps and need.staying and self.deployer.downlink.radio.interference):
            return [best]
        # New UAVs interfere with those that stay, so fewer may carry more in all.
        return [
            *(self._candidate(crowds, need, offload, n) for n in counts_below(len(best.parts))),
            best,
        ]

    def _candidate(
        self, crowds: _Crowds, need: Need, offload: ExpectedOffload, most: int
    ) -> _Candidate:
        pixels, power_w = crowds.pixels, self.power_w
        rates_bps = pixels.density * pixels.pixel_m**2
        all_bps = float(rates_bps.sum())
        needed_bps = min(need.rate_bps, all_bps) / self.efficiency
        radio, uav_bps = self.deployer.downlink.radio, self.deployer.ceiling_bps(power_w)
        max_part_bps = MAX_LOAD_RATIO * self.efficiency * uav_bps
        # A lone UAV leaves what it could not carry, where a later one would not interfere with it.
        backhaul_bps = MAX_LOAD_RATIO * self.deployer.backhaul.peak_bps
        max_lone_bps = max_part_bps * min(
            1.0, backhaul_bps / uav_bps if radio.interference else 1.0
        )

        @cache
        def split(count: int) -> Ints:
            return trimmed(
                pixels, pixels.split(count), rates_bps, max_part_bps if count > 1 else max_lone_bps
            )

        def cut(count: int) -> list[UserGroup]:
            members = split(count) == np.arange(count)[:, None]
            return [UserGroup(pixels.xy_m[m], rates_bps[m], needed_bps / count) for m in members]

        others = [offload.transmitter(serving) for serving in need.staying]
        others += [offload.transmitter(replace(serving, power_w=0.0)) for serving in need.leaving]
        most = min(most, len(rates_bps))
        deployer = self.deployer.fed_by(self.deployer.backhaul, offload.mast_airtime(need.staying))
        placements = deployer.fewest(
            cut, needed_bps, power_w, most, others, self.separation_m, crowds.placed, coarse=True
        )
        if not placements:
            return _Candidate(crowds, pixels.region(), (), need.rate_bps, math.inf, 0)
        target_bps = (
            min(need.rate_bps + need.spare_bps, all_bps) / self.efficiency / len(placements)
        )
        parts = []
        for placement in placements:
            rate_bps = max(min(target_bps, placement.capacity.rate_bps(power_w)), 1.0)
            demand_bits = rate_bps * self.efficiency * self.service_s
            least_w = min(placement.capacity.power_w(rate_bps), power_w)
            parts.append(
                Part(
                    demand_bits,
                    placement.service_point_m,
                    least_w,
                    placement.capacity,
                    placement.carrier,
                )
            )
        short_bps = sum(
            placement.shortfall_bps(needed_bps / len(placements), power_w)
            for placement in placements
        )
        region = dilated(pixels, split(len(placements)), self.cell)
        hired = [
            ServingUav(part.service_point_m, power_w, part.carrier or 0, region, index)
            for index, part in enumerate(parts)
        ]
        shared = None if radio.interference else sharing(hired, pixels, self.cell, offload)
        on_air, short_bps = [*need.staying, *(shared or hired)], short_bps * self.efficiency
        left_bps, region = offload.uncarried(on_air).total_bps, on_air[-1].region
        return _Candidate(
            crowds, region, tuple(parts), short_bps, left_bps, len(on_air), bool(shared)
        )


def _limit(candidates: Sequence[_Candidate], least_bps: float) -> PlanLimit:
    """Why none of them would add this much."""
    tried = [p for each in candidates for count in each.crowds.placed.values() for p in count]
    if tried and all((each.capacity.limit_bps or math.inf) <= least_bps for each in tried):
        return "backhaul"
    return "separation" if any(each.too_close for each in tried) else "small_gain"
