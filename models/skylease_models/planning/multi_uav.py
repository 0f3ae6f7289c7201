"""A station's UAVs, planned together: where each serves, on which carrier, and what it carries.

Each UAV is first placed as if it were alone. Then carriers are chosen, and co-channel UAVs move
to reduce their interference. A station allows only for its own UAVs, since it knows of no others.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.planning.placement import (
    PlacementConstraints,
    place_alone,
    place_among_interferers,
    sampled,
)
from skylease_models.planning.placement_paper import place
from skylease_models.radio.backhaul import Backhaul
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.frequency_plan import CarrierUse, FrequencyPlan
from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.sinr import Downlink, Transmitter

if TYPE_CHECKING:
    from skylease_models.geometry.open_airspace import OpenAirspace

# Sample sizes, in users: to place a UAV alone, to place it among interferers, and for its capacity.
_SEARCH_SAMPLE, _JOINT_SEARCH_SAMPLE, _CAPACITY_SAMPLE = 192, 48, 1024
_NEAREST_INTERFERERS = 4
# More UAVs are worth hiring only if each adds this share of what one carries on average.
_MIN_MARGINAL_GAIN = 0.1
# How many counts in a row may fail to help, before no higher one is tried.
_PATIENCE = 2
# A capacity must be positive, even where a mast is out of reach or has no time left.
_LEAST_LIMIT_BPS = 1.0
_ROUNDING_M = 1e-9


@dataclass(frozen=True, eq=False)
class UserGroup:
    """The users of one UAV: (n, 2) points, the relative number at each, and the rate they need."""

    xy_m: Floats
    users: Floats
    rate_bps: float


@dataclass(frozen=True)
class Placement:
    """Where a group's UAV serves. `min_power_w` is infinite if no power carries the group's rate.

    `carrier` is None where the radio has only one. It is `too_close` if the search found no point
    at the separation from the other UAVs.
    """

    service_point_m: tuple[float, float, float]
    carrier: int | None
    min_power_w: float
    capacity: CapacityCurve
    too_close: bool = False

    def useful_power_w(self, power_w: float) -> float:
        """The least power that carries the group's rate or fills the backhaul, up to this one."""
        full_w = self.capacity.power_w(self.capacity.limit_bps or math.inf)
        return min(self.min_power_w, full_w, power_w)

    def shortfall_bps(self, rate_bps: float, power_w: float) -> float:
        """How much of its group's rate it cannot carry at this power."""
        return 0.0 if self.min_power_w <= power_w else rate_bps - self.capacity.rate_bps(power_w)


class _Attempt(NamedTuple):
    placements: list[Placement]
    carried_bps: float

    @property
    def too_close(self) -> int:
        return sum(placement.too_close for placement in self.placements)

    def beats(self, count: int, carried_bps: float) -> bool:
        """Whether each UAV beyond a `count` that carries this much adds `_MIN_MARGINAL_GAIN`."""
        more = len(self.placements) / count - 1
        return self.carried_bps > carried_bps * (1 + _MIN_MARGINAL_GAIN * more)


class Deployer:
    """Places UAVs under a `downlink`.

    If `blind`, it predicts links by the paper's LOS probability, but still avoids buildings.
    """

    _airspace: "OpenAirspace | None" = None
    _least_separation_m = 0.0
    backhaul = Backhaul()
    _mast_airtime: Mapping[int | None, float] = MappingProxyType({})

    def __init__(
        self, downlink: Downlink, frequencies: FrequencyPlan | None = None, blind: bool = False
    ) -> None:
        self._true_downlink, self._frequencies = downlink, frequencies or FrequencyPlan()
        self.downlink = Downlink(downlink.radio) if blind else downlink
        """The link model that it plans with."""

    def within(self, airspace: "OpenAirspace | None", separation_m: float = 0.0) -> Self:
        """A copy that keeps its UAVs to this airspace, and always at least this far apart."""
        deployer = copy(self)
        deployer._airspace, deployer._least_separation_m = airspace, separation_m
        return deployer

    def fed_by(
        self, backhaul: Backhaul, mast_airtime: Mapping[int | None, float] = MappingProxyType({})
    ) -> Self:
        """A copy whose UAVs have this backhaul, where others use these shares of masts' time."""
        deployer = copy(self)
        deployer.backhaul, deployer._mast_airtime = backhaul, dict(mast_airtime)
        return deployer

    def ceiling_bps(self, power_w: float) -> float:
        """An upper bound on the capacity of one UAV's radio at this power."""
        downlink, radio = self.downlink, self.downlink.radio
        if radio.modem:
            return radio.bandwidth_hz * radio.modem.efficiency * math.log2(1 + radio.modem.max_sinr)
        if downlink.is_plain:
            return float(link_rate_bps(radio, 0.0, radio.min_altitude_m, power_w))
        if downlink.model is not None:
            return math.inf
        below = Downlink(radio).paths(np.array([(0, 0, radio.min_altitude_m)]), np.zeros((1, 2)))
        return downlink.link_bps(below._replace(los=np.ones(1)), power_w).item()

    def deploy(
        self,
        groups: Sequence[UserGroup],
        power_w: float,
        staying: Sequence[Transmitter] = (),
        separation_m: float = 0.0,
    ) -> list[Placement]:
        """A placement for each group, if all send at `power_w` while the `staying` UAVs go on.

        Placements are `separation_m` from each other and from those UAVs, where there is room.
        """
        uavs: list[Transmitter] = []
        curves: list[CapacityCurve | None] = []
        for group in groups:
            others_m = [other.position_m for other in (*staying, *uavs)]
            uav, curve = self._place(group, power_w, self._constraints(others_m, separation_m))
            uavs.append(uav)
            curves.append(curve)
        radio = self.downlink.radio
        if radio.carriers > 1:
            in_use = [CarrierUse(uav.position_m[:2], uav.carrier) for uav in staying]
            positions_m = [uav.position_m[:2] for uav in uavs]
            chosen = self._frequencies.choose(radio.carriers, positions_m, in_use)
            uavs = [replace(uav, carrier=each) for uav, each in zip(uavs, chosen, strict=True)]
        if radio.interference:
            uavs, curves = (
                self._reduce_interference(uavs, staying, separation_m),
                [None] * len(uavs),
            )
        on_air = [*uavs, *(sampled(uav, _CAPACITY_SAMPLE) for uav in staying if radio.interference)]
        placements, taken_m = [], [uav.position_m for uav in staying]
        limits_bps = self._limits_bps(uavs)
        for group, uav, known, limit_bps in zip(groups, uavs, curves, limits_bps, strict=True):
            curve = replace(known or self.downlink.capacity(uav, on_air), limit_bps=limit_bps)
            carrier = uav.carrier if radio.carriers > 1 else None
            point_m = uav.position_m
            too_close = any(
                math.dist(point_m, at_m) < separation_m - _ROUNDING_M for at_m in taken_m
            )
            taken_m += [] if too_close else [point_m]
            placements.append(
                Placement(point_m, carrier, curve.power_w(group.rate_bps), curve, too_close)
            )
        return placements

    def fewest(
        self,
        cut: Callable[[int], Sequence[UserGroup]],
        rate_bps: float,
        power_w: float,
        max_count: int,
        staying: Sequence[Transmitter] = (),
        separation_m: float = 0.0,
        placed: dict[int, list[Placement]] | None = None,
        coarse: bool = False,
    ) -> list[Placement]:
        """Places the fewest groups that can all be carried, or else those that help most.

        `cut` shares users who need `rate_bps` in all among a number of groups. Without
        interference or a shared mast, more UAVs always help. `placed` keeps the placements for
        each count, for calls that differ only in `max_count`. No count is chosen that breaks the
        separation, so there may be no placement at all. A `coarse` search skips unlikely counts.
        """
        placed = {} if placed is None else placed
        contended = self.downlink.radio.interference or self.backhaul.donor is not None
        ceiling_bps = min(self.ceiling_bps(power_w), self.backhaul.peak_bps)
        least = min(max(math.ceil(rate_bps / ceiling_bps), 1), max_count)

        def attempt(count: int) -> _Attempt:
            groups = cut(count)
            if count not in placed:
                placed[count] = self.deploy(groups, power_w, staying, separation_m)
            placements = placed[count]
            carried_bps = sum(
                min(group.rate_bps, placement.capacity.rate_bps(power_w))
                for group, placement in zip(groups, placements, strict=True)
            )
            return _Attempt(placements, carried_bps)

        tried: list[_Attempt] = []
        count = least
        while count <= max_count:
            if (latest := attempt(count)).too_close:
                break
            tried.append(latest)
            if all(placement.min_power_w <= power_w for placement in tried[-1].placements):
                return tried[-1].placements
            if contended and count - len(_most_helpful(tried)) >= _PATIENCE:
                break
            # Further UAVs are unlikely to carry more each than these do.
            enough = int(count * rate_bps / max(latest.carried_bps, 1.0)) if coarse else 0
            count = max(count + 1, min(enough, 2 * count, max_count))
        while not tried:  # There is no room for as many as the rate needs.
            if len(latest.placements) == 1:
                return []
            least = max(len(latest.placements) - latest.too_close, 1)
            if not (latest := attempt(least)).too_close:
                tried.append(latest)
        if not contended:
            return tried[-1].placements
        # Counts below `least` cannot carry it all, but they may carry as much, or more.
        counts = counts_below(least) if coarse else range(1, least)
        close = [n for n in counts if not tried[0].beats(n, n * ceiling_bps)]
        if all(tried[0].beats(n, attempt(n).carried_bps) for n in close):
            return _most_helpful(tried)  # The other counts need not be placed.
        fewer = [each for each in map(attempt, counts) if not each.too_close]
        return _most_helpful([*fewer, *tried])

    def _limits_bps(self, uavs: Sequence[Transmitter]) -> list[float | None]:
        """What each new UAV's backhaul adds. Those on one mast split the time that it has left."""
        links = [self.backhaul.link(uav.position_m) for uav in uavs]
        on_mast = Counter(link.mast for link in links)
        limits_bps = []
        for link in links:
            left_bps = (1 - self._mast_airtime.get(link.mast, 0.0)) * link.mast_bps
            share_bps = max(left_bps, _LEAST_LIMIT_BPS) / on_mast[link.mast]
            limits_bps.append(min(link.limit_bps or math.inf, share_bps))
        return [None if limit_bps == math.inf else limit_bps for limit_bps in limits_bps]

    def _constraints(
        self, others_m: Sequence[tuple[float, float, float]], separation_m: float
    ) -> PlacementConstraints:
        separation_m = max(separation_m, self._least_separation_m)
        return PlacementConstraints(self._true_downlink, others_m, separation_m, self._airspace)

    def _place(
        self, group: UserGroup, power_w: float, constraints: PlacementConstraints
    ) -> tuple[Transmitter, CapacityCurve | None]:
        """A group's UAV as if it were alone, and its capacity if that came with the search."""
        downlink = self.downlink
        uav = Transmitter((0.0, 0.0, 0.0), power_w, group.xy_m, group.users)
        point_m, curve = None, None
        if downlink.is_plain:
            point_m, curve = place(downlink.radio, group.xy_m, group.users, group.rate_bps, power_w)
        if point_m is None or not constraints.allow(point_m):
            curve = None
            point_m = place_alone(
                downlink, constraints, sampled(uav, _SEARCH_SAMPLE), group.rate_bps
            )
        return replace(sampled(uav, _CAPACITY_SAMPLE), position_m=point_m), curve

    def _reduce_interference(
        self, uavs: Sequence[Transmitter], staying: Sequence[Transmitter], separation_m: float
    ) -> list[Transmitter]:
        """Block coordinate ascent: moves each new UAV once, given its nearest co-channel UAVs."""
        samples = [sampled(uav, _JOINT_SEARCH_SAMPLE) for uav in (*uavs, *staying)]
        for index in range(len(uavs)):
            sample, others = samples[index], samples[:index] + samples[index + 1 :]
            interferers = [other for other in others if self.downlink.co_channel(sample, other)]
            interferers.sort(
                key=lambda interferer: math.dist(interferer.position_m, sample.position_m)
            )
            if interferers:
                constraints = self._constraints(
                    [other.position_m for other in others], separation_m
                )
                point_m = place_among_interferers(
                    self.downlink, constraints, sample, interferers[:_NEAREST_INTERFERERS]
                )
                samples[index] = replace(sample, position_m=point_m)
        return [
            replace(uav, position_m=s.position_m) for uav, s in zip(uavs, samples, strict=False)
        ]


def counts_below(count: int) -> list[int]:
    """The smaller counts that are worth placing. To try them all takes quadratic time."""
    return [n for n in (1, 2, 3, 4, 8, 16, 32) if n < count]


def _most_helpful(attempts: Sequence[_Attempt]) -> list[Placement]:
    """The best of attempts in order of size, if each added UAV must add `_MIN_MARGINAL_GAIN`."""
    best = attempts[0]
    for attempt in attempts[1:]:
        if attempt.beats(len(best.placements), best.carried_bps):
            best = attempt
    return best.placements
