"""What a station expects its UAVs to carry of a demand."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.raster import Region
from skylease_models.planning.placement import sampled
from skylease_models.radio.backhaul import Backhaul, BackhaulLink, share_masts
from skylease_models.radio.scheduler import allocate, demand_weighted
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
class _Squares:
    """The users of a part, which several UAVs may serve."""

    users: Ints
    square_of: Ints
    xy_m: Floats
    rates_bps: Floats
    received: dict["_UavLinks", Floats] = field(default_factory=dict)
    """The interference at each square, by its source."""


@dataclass(frozen=True, eq=False)
class _UavLinks:
    squares: _Squares
    uav: Transmitter
    paths: Paths
    backhaul: BackhaulLink
    rates_bps: dict[tuple["_UavLinks", ...], Floats] = field(default_factory=dict)
    """The rate of each link, by the UAVs that interfere."""

    @cached_property
    def source(self) -> Transmitter:
        """The UAV as others receive it."""
        return sampled(self.uav, _BEAM_SAMPLE)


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
        self._uav_links: dict[Hashable, _UavLinks] = {}
        self._squares: dict[tuple[Region, int], _Squares] = {}

    def uncarried(self, uavs: Sequence[ServingUav], total_bps: float | None = None) -> Demand:
        """What these UAVs leave to the station, if each takes what those before it have left."""
        demand = self.demand if total_bps is None else self.demand.scaled_to(total_bps)
        return Demand(demand.time_s, demand.xy_m, self._carry(uavs, demand.rates_bps)[0])

    def carried_bps(self, uavs: Sequence[ServingUav], total_bps: float) -> list[float]:
        """What each of them carries, if the demand is scaled to this load."""
        return self._carry(uavs, self.demand.scaled_to(total_bps).rates_bps)[1]

    def mast_airtime(self, uavs: Sequence[ServingUav]) -> dict[int | None, float]:
        """The share of each donor mast's time that these UAVs use."""
        used: dict[int | None, float] = defaultdict(float)
        _, carried_bps = self._carry(uavs, self.demand.rates_bps)
        for serving, each_bps in zip(uavs, carried_bps, strict=True):
            link = self._links_of(serving).backhaul
            used[link.mast] += each_bps / self._efficiency / (link.mast_bps or math.inf)
        return used

    def transmitter(self, serving: ServingUav) -> Transmitter:
        """A UAV with its users."""
        return self._links_of(serving).uav

    def _carry(self, uavs: Sequence[ServingUav], rates_bps: Floats) -> tuple[Floats, list[float]]:
        """What is left of each user's rate, and what each UAV carries."""
        on_air = [self._links_of(serving) for serving in uavs]
        limits_bps = [self._efficiency * links.backhaul.limit_bps for links in on_air]
        left_bps, carried_bps = self._in_turn(on_air, rates_bps, limits_bps)
        if self._backhaul.donor is None:
            return left_bps, carried_bps
        backhauls = [links.backhaul for links in on_air]
        limits_bps = share_masts(backhauls, np.array(carried_bps), self._efficiency).tolist()
        return self._in_turn(on_air, rates_bps, limits_bps)

    def _in_turn(
        self, on_air: list[_UavLinks], rates_bps: Floats, limits_bps: list[float]
    ) -> tuple[Floats, list[float]]:
        left_bps, carried_bps = rates_bps.copy(), []
        for index, (links, limit_bps) in enumerate(zip(on_air, limits_bps, strict=True)):
            links_bps = self._links_bps(links, on_air[:index] + on_air[index + 1 :])
            users, square_of = links.squares.users, links.squares.square_of
            theirs_bps = left_bps[users]
            wanted_bps = np.bincount(square_of, theirs_bps).astype(float, copy=False)
            got_bps = allocate(wanted_bps, links_bps, self._efficiency, demand_weighted)
            shares = got_bps / np.where(wanted_bps, wanted_bps, 1.0)
            if (radio_bps := float(got_bps.sum())) > limit_bps:
                shares *= limit_bps / radio_bps
            left_bps[users] = theirs_bps * (1 - shares)[square_of]
            carried_bps.append(min(radio_bps, limit_bps))
        return left_bps, carried_bps

    def _links_of(self, serving: ServingUav) -> _UavLinks:
        position_m, power_w, region = serving.position_m, serving.power_w, serving.region
        key = position_m, power_w, serving.carrier, region, serving.part
        if (links := self._uav_links.get(key)) is None:
            squares = self._squares_of(region, serving.part)
            uav = Transmitter(position_m, power_w, squares.xy_m, squares.rates_bps, serving.carrier)
            paths = self._downlink.paths(np.array([position_m]), squares.xy_m)
            links = _UavLinks(squares, uav, paths, self._backhaul.link(position_m))
            self._uav_links[key] = links
        return links

    def _squares_of(self, region: Region, part: int) -> _Squares:
        if (squares := self._squares.get((region, part))) is None:
            users = np.flatnonzero(region.part_at(self.demand.xy_m) == part)
            xy_m = self.demand.xy_m.take(users, axis=0)
            _, first, square_of = np.unique(np.floor(xy_m / _SQUARE_M) @ (2.0**26, 1.0), True, True)
            rates_bps = np.bincount(square_of, self.demand.rates_bps[users]).astype(float)
            squares = _Squares(users, square_of, xy_m.take(first, axis=0), rates_bps)
            self._squares[region, part] = squares
        return squares

    def _links_bps(self, links: _UavLinks, others: list[_UavLinks]) -> Floats:
        downlink, uav, received = self._downlink, links.uav, links.squares.received
        sources = tuple(other for other in others if downlink.co_channel(uav, other.uav))
        if sources not in links.rates_bps:
            if new := [each for each in sources if each not in received]:
                rows = downlink.received([each.source for each in new], uav.users_xy_m)
                received.update(zip(new, rows, strict=True))
            noise = 1.0 + sum(received[each] for each in sources)
            [links.rates_bps[sources]] = downlink.link_bps(links.paths, uav.power_w / noise)
        return links.rates_bps[sources]
