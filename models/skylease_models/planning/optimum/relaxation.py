"""An upper bound on the bits that a fleet relieves: a linear programme over flows of UAVs.

Every real run maps to a solution that relieves as much, so none passes the maximum. UAVs of one
kind and depot form a group, which may be divided into fractions and pools its batteries.

A UAV is *on station* from the first to the last second of a sortie in which it relieves anything.
It then divides its time among the cells as it likes. Otherwise it is on the ground or on its way.
Within the programme, time is in minutes, and energy is in the group's batteries.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.planning.optimum.programme import ABSENT, Programme, Term

_MINUTE_S = 60.0


class DepotLimits(NamedTuple):
    chargers: int
    spare_batteries: int


@dataclass(frozen=True, eq=False)
class LeastTrips:
    """For each cell, what no sortie that serves it can undercut."""

    depot: int
    outbound_s: Floats
    """With the launch."""
    homeward_s: Floats
    energy_j: Floats
    """Of the launch and both flights."""
    aloft_w: float
    """The least draw in the air."""
    reserve_j: float


@dataclass(frozen=True, eq=False)
class RelaxedGroup:
    """With no `trips`, its UAVs idle for nothing and recharge wherever they are."""

    start_j: Floats
    """What each UAV's battery holds at time 0."""
    earliest_s: Floats
    """(UAVs, cells): no UAV is on air for a cell sooner."""
    flyable_s: Floats
    """For each minute, the seconds in which the wind allows a hover."""
    battery_j: float
    charger_w: float
    serving_w: float
    """The least draw on air."""
    rate_bps: float
    """The most that a UAV carries in a second on air."""
    trips: LeastTrips | None = None


class _Based(NamedTuple):
    """A group with a depot, and its variables of time on air."""

    group: RelaxedGroup
    trips: LeastTrips
    on_air: Ints


@dataclass(frozen=True, eq=False)
class Relaxation:
    edges_s: Floats
    excess_bits: Floats
    """(cells, minutes)."""
    groups: Sequence[RelaxedGroup]
    depots: Sequence[DepotLimits] = ()
    shared_bps: float = inf
    """The most that all UAVs carry together."""

    def airtime_bound_bits(self) -> float:
        """A bound that needs no solver. It leaves out the batteries."""
        by_cell, in_all = np.zeros(self.excess_bits.shape), np.zeros(len(self.edges_s) - 1)
        for group in self.groups:
            for_each_s, for_any_s = self._airtime_s(group)
            by_cell += group.rate_bps * for_each_s
            in_all += group.rate_bps * for_any_s
        in_all = np.minimum(in_all, self.shared_bps * np.diff(self.edges_s))
        return float(np.minimum(np.minimum(by_cell, self.excess_bits).sum(axis=0), in_all).sum())

    def bound_bits(self, time_limit_s: float = inf) -> float | None:
        """None if the time ran out."""
        unit_bits = float(self.excess_bits.max(initial=0.0))
        if not unit_bits or not self.groups:
            return 0.0
        programme, minutes = Programme(), np.diff(self.edges_s) / _MINUTE_S
        carried: list[Term] = []
        based: list[list[_Based]] = [[] for _ in self.depots]
        for group in self.groups:
            for_each_s, for_any_s = self._airtime_s(group)
            gain = group.rate_bps * _MINUTE_S / unit_bits
            on_air = programme.variables(for_each_s / _MINUTE_S, gain)
            programme.at_most(for_any_s / _MINUTE_S, (1, on_air))
            carried.append((gain, on_air))
            if group.trips is None:
                _recharge_in_place(programme, group, on_air, minutes)
            elif for_each_s.any():
                based[group.trips.depot].append(_Based(group, group.trips, on_air))
        programme.at_most(self.excess_bits / unit_bits, *carried)
        if self.shared_bps < inf:
            programme.at_most(self.shared_bps * np.diff(self.edges_s) / unit_bits, *carried)
        for depot, groups in zip(self.depots, based, strict=True):
            if groups:
                _fly_from(programme, self, depot, groups)
        maximum = programme.proven_maximum(time_limit_s)
        return None if maximum is None else maximum * unit_bits

    def _airtime_s(self, group: RelaxedGroup) -> tuple[Floats, Floats]:
        """The most UAV-seconds on air in each minute, for each cell and for all of them."""
        earliest_s, open_s = group.earliest_s, group.flyable_s
        if group.trips is not None:
            earliest_s = np.where(_usable_j(group, group.trips) > 0, earliest_s, inf)
        for_each_s, for_any_s = np.zeros(self.excess_bits.shape), np.zeros(len(open_s))
        for from_s in earliest_s:
            its_s = np.clip(self.edges_s[1:] - from_s[:, None], 0, open_s) * (self.excess_bits > 0)
            for_each_s += its_s
            for_any_s += its_s.max(axis=0, initial=0.0)
        return for_each_s, for_any_s


def _usable_j(group: RelaxedGroup, trips: LeastTrips) -> Floats:
    """What a full battery leaves for service, on a sortie to each cell."""
    return group.battery_j - trips.reserve_j - trips.energy_j


def _earlier(variables: Ints, minutes: int = 1) -> Ints:
    """For each minute, the variable of so many minutes before."""
    return np.concatenate([np.full(minutes, ABSENT), variables])[: len(variables)]


def _stock(programme: Programme, most: float, start: float, *inflows: Term) -> Ints:
    """A level at the end of each minute. It may also fall for no reason."""
    level = programme.variables(np.full(count := inflows[0][1].shape[-1], most))
    outflows = ((-np.asarray(factor), variables) for factor, variables in inflows)
    programme.at_most(start * (np.arange(count) == 0), (1, level), (-1, _earlier(level)), *outflows)
    return level


def _recharge_in_place(
    programme: Programme, group: RelaxedGroup, on_air: Ints, minutes: Floats
) -> None:
    uavs, per_w = len(group.start_j), _MINUTE_S / group.battery_j
    charging = programme.variables(uavs * minutes)
    programme.at_most(uavs * minutes, (1, charging), (1, on_air))
    flows = (group.charger_w * per_w, charging), (-group.serving_w * per_w, on_air)
    _stock(programme, uavs, group.start_j.sum() / group.battery_j, *flows)


def _fly_from(
    programme: Programme,
    relaxation: Relaxation,
    depot: DepotLimits,
    groups: Sequence[_Based],
) -> None:
    """On the ground, the clock is put forward by the depot's shortest way out.

    A UAV so leaves the ground in the minute in which it comes on station. A swap takes no time, and
    adds to a backlog of charging, which is at most an empty battery for each spare.
    """
    edges_s = relaxation.edges_s
    lead_s = min(trips.outbound_s[(on_air != ABSENT).any(1)].min() for _, trips, on_air in groups)
    minutes = np.clip(edges_s[1:] - lead_s, 0, np.diff(edges_s)) / _MINUTE_S
    fills_s = ((g.battery_j - _lowest_j(g, trips)) / g.charger_w for g, trips, _ in groups)
    backlog = depot.spare_batteries * max(fills_s) / _MINUTE_S
    refilling = programme.variables(depot.chargers * minutes * (backlog > 0))
    on_chargers: list[Term] = [(1, refilling)]
    room: list[Term] = [(1, refilling)]
    for based in groups:
        charging = programme.variables(depot.chargers * minutes)
        swapped = programme.variables((backlog + depot.chargers) * (minutes > 0) * (backlog > 0))
        _sorties(programme, relaxation, based, np.array([charging, swapped]), lead_s)
        on_chargers.append((1, charging))
        room.append((-1, swapped))
    programme.at_most(depot.chargers * minutes, *on_chargers)
    _stock(programme, backlog, backlog, *room)


def _lowest_j(group: RelaxedGroup, trips: LeastTrips) -> float:
    """No battery on the ground holds less."""
    return min(trips.reserve_j, float(group.start_j.min()))


def _sorties(
    programme: Programme, relaxation: Relaxation, based: _Based, filling: Ints, lead_s: float
) -> None:
    """`filling` has the charger-minutes that go into the group's batteries: direct, and by swap."""
    (group, trips, on_air), minutes = based, np.diff(relaxation.edges_s) / _MINUTE_S
    uavs, full_j = len(group.start_j), group.battery_j
    served, per_w, zeros = (on_air != ABSENT).any(axis=1), _MINUTE_S / full_j, 0 * minutes
    trip_j = trips.energy_j[served].min()
    away_s = lead_s + trips.homeward_s[served].min()
    usable, lag = (full_j - trips.reserve_j - trip_j) / full_j, int(away_s // _MINUTE_S)

    # UAVs that come on station and leave it, and the energy for service that they bring and keep.
    often = np.full(len(minutes), uavs * (1 + _MINUTE_S / away_s))
    coming, leaving, brought, kept = (programme.variables(often) for _ in range(4))
    landing, landed = _earlier(leaving, lag), _earlier(kept, lag)
    programme.at_most(zeros, (1, brought), (-usable, coming))
    programme.at_most(zeros, (1, kept), (-usable, leaving))
    aloft = _stock(programme, uavs, 0, (1, coming), (-1, leaving))
    # It takes a whole UAV to relieve even a small excess.
    useful = np.minimum(minutes, relaxation.excess_bits.sum(axis=0) / (group.rate_bps * _MINUTE_S))
    programme.at_most(zeros, (1, on_air), (-useful, _earlier(aloft)), (-useful, coming))
    waiting = programme.variables(uavs * minutes)
    staying = (minutes, _earlier(aloft)), (-minutes, leaving)
    programme.at_most(zeros, *staying, (-1, on_air), (-1, waiting))

    # Two accounts of the energy on station, each of which holds by itself. The first counts the
    # time off air. The second spreads a farther cell's longer trip over a whole battery's service.
    usable_j = np.where(served, _usable_j(group, trips), inf)
    far_w = group.serving_w * (1 + np.where(served, trips.energy_j - trip_j, 0) / usable_j)
    draws: list[list[Term]] = [
        [(-group.serving_w * per_w, on_air), (-trips.aloft_w * per_w, waiting)],
        [(-far_w[:, None] * per_w, on_air)],
    ]
    for draw in draws:
        energy = _stock(programme, uavs, 0, (1, brought), (-1, kept), *draw)
        programme.at_most(zeros, (1, energy), (-usable, aloft))

    grounded = _stock(programme, uavs, uavs, (1, landing), (-1, coming))
    at_first = uavs * minutes * (np.arange(len(minutes)) == 0)
    programme.at_most(
        at_first, (1, filling[0]), (-minutes, _earlier(grounded)), (-minutes, landing)
    )
    lowest = _lowest_j(group, trips) / full_j
    above_lowest = _stock(
        programme,
        uavs,
        group.start_j.sum() / full_j - uavs * lowest,
        (group.charger_w * per_w, filling),
        (1, landed),
        (trips.reserve_j / full_j - lowest, landing),
        (-1, brought),
        (usable + lowest - 1, coming),
    )
    programme.at_most(zeros, (1, above_lowest), (lowest - 1, grounded))
