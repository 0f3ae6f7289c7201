"""What a station expects its UAVs to carry of a demand."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.raster import Region
from skylease_models.planning.placement import sampled
from skylease_models.radio.backhaul import Backhaul, BackhaulLink, share_masts
from skylease_models.radio.scheduler import allocate, demand_weighted, throttle
from skylease_models.radio.sinr import Downlink, Paths, Transmitter
from skylease_models.traffic.demand import Demand

# A UAV's users in one square are taken to have one link. Its part may be narrower than a square.
_SQUARE_M = 15.0
# The sample of a UAV's users from which the mean beam that others receive is worked out.
_BEAM_SAMPLE = 24


@dataclass(frozen=True, eq=False)
class ServingUav:
    """A UAV at its service point, and the part of a region that it serves."""

    position_m: tuple[float, float, float]
    power_w: float
    carrier: int
    region: Region
    part: int


@dataclass(frozen=True, eq=False)
class _UavLinks:
    users: Ints
    square_of: Ints
    """For each of those users, which of the UAV's links is theirs."""
    uav: Transmitter
    paths: Paths
    backhaul: BackhaulLink


class ExpectedOffload:
    """Caches each UAV's links, so asking for another set of UAVs or another load is cheap."""

    def __init__(
        self,
        downlink: Downlink,
        demand: Demand,
        efficiency: float,
        backhaul: Backhaul | None = None,
    ) -> None:
        self._backhaul = backhaul or Backhaul()
        self._downlink, self.demand, self._efficiency = downlink, demand, efficiency
        self._uav_links: dict[ServingUav, _UavLinks] = {}
        self._known_interference: dict[tuple[ServingUav, ServingUav], Floats] = {}
        self._link_rates_bps: dict[tuple[ServingUav, ...], Floats] = {}

    def uncarried(self, uavs: Sequence[ServingUav], total_bps: float | None = None) -> Demand:
        """What these UAVs leave to the station, if each takes what those before it have left."""
        demand = self.demand if total_bps is None else self.demand.scaled_to(total_bps)
        scale = demand.total_bps / (self.demand.total_bps or 1.0)
        left, _ = self._carry(uavs, scale)
        return replace(demand, rates_bps=demand.rates_bps * left)

    def mast_airtime(self, uavs: Sequence[ServingUav]) -> dict[int | None, float]:
        """The share of each donor mast's time that these UAVs use."""
        used: dict[int | None, float] = defaultdict(float)
        for serving, carried_bps in zip(uavs, self._carry(uavs, 1.0)[1].tolist(), strict=True):
            link = self._links_of(serving).backhaul
            used[link.mast] += carried_bps / self._efficiency / (link.mast_bps or math.inf)
        return used

    def transmitter(self, serving: ServingUav) -> Transmitter:
        """A UAV with its users."""
        return self._links_of(serving).uav

    def _carry(self, uavs: Sequence[ServingUav], scale: float) -> tuple[Floats, Floats]:
        """The share of each user's demand that is left, and what each UAV carries."""
        links = [self._links_of(serving).backhaul for serving in uavs]
        limits_bps = self._efficiency * np.array([link.limit_bps for link in links])
        left, carried_bps = self._in_turn(uavs, scale, limits_bps)
        if self._backhaul.donor is None:
            return left, carried_bps
        return self._in_turn(uavs, scale, share_masts(links, carried_bps, self._efficiency))

    def _in_turn(
        self, uavs: Sequence[ServingUav], scale: float, limits_bps: Floats
    ) -> tuple[Floats, Floats]:
        left, carried_bps = np.ones(len(self.demand)), []
        for serving, limit_bps in zip(uavs, limits_bps.tolist(), strict=True):
            links, links_bps = self._links_of(serving), self._links_bps(serving, uavs)
            users, square_of = links.users, links.square_of
            wanted_bps = scale * np.bincount(square_of, self.demand.rates_bps[users] * left[users])
            got_bps = allocate(wanted_bps, links_bps, self._efficiency, demand_weighted)
            got_bps = throttle(got_bps, limit_bps, demand_weighted)
            left[users] *= (1 - got_bps / np.where(wanted_bps, wanted_bps, 1.0))[square_of]
            carried_bps.append(got_bps.sum())
        return left, np.array(carried_bps)

    def _links_of(self, serving: ServingUav) -> _UavLinks:
        if serving not in self._uav_links:
            users = np.flatnonzero(serving.region.part_at(self.demand.xy_m) == serving.part)
            xy_m = self.demand.xy_m.take(users, axis=0)
            column, row = np.floor(xy_m / _SQUARE_M).T
            _, first, square_of = np.unique(column * 2**26 + row, True, True)
            xy_m = xy_m.take(first, axis=0)
            airtime_shares = np.bincount(square_of, self.demand.rates_bps[users]).astype(float)
            uav = Transmitter(
                serving.position_m, serving.power_w, xy_m, airtime_shares, serving.carrier
            )
            paths = self._downlink.paths(np.array([serving.position_m]), xy_m)
            backhaul = self._backhaul.link(serving.position_m)
            self._uav_links[serving] = _UavLinks(users, square_of, uav, paths, backhaul)
        return self._uav_links[serving]

    def _links_bps(self, serving: ServingUav, on_air: Sequence[ServingUav]) -> Floats:
        links, downlink = self._links_of(serving), self._downlink
        interferers = [
            other
            for other in on_air
            if other is not serving and downlink.co_channel(links.uav, self.transmitter(other))
        ]
        if (key := (serving, *interferers)) not in self._link_rates_bps:
            noise = 1.0 + sum(self._interference(interferer, serving) for interferer in interferers)
            self._link_rates_bps[key] = downlink.link_bps(links.paths, serving.power_w / noise)[0]
        return self._link_rates_bps[key]

    def _interference(self, source: ServingUav, victim: ServingUav) -> Floats:
        if (source, victim) not in self._known_interference:
            uav = sampled(self.transmitter(source), _BEAM_SAMPLE)
            at_m, xy_m = np.array([source.position_m]), self.transmitter(victim).users_xy_m
            [received] = self._downlink.interference(uav, at_m, xy_m)
            self._known_interference[source, victim] = received
        return self._known_interference[source, victim]
