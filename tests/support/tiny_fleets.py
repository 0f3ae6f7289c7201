"""Tiny fleets in whole minutes, and their optimum by trying everything that they could do.

Energy is in minutes on air, and traffic is in UAV-minutes. The brute force shares no code and no
idea of a flow or a label with what it judges.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from random import Random

import numpy as np

from skylease_models.planning.optimum.itinerary import UavAbilities
from skylease_models.planning.optimum.relaxation import (
    DepotLimits,
    LeastTrips,
    Relaxation,
    RelaxedGroup,
)
from skylease_models.planning.optimum.search import FleetProblem

PAD = -1
BITS = 60e6
"""What a UAV of rate 1 carries in a minute."""


@dataclass(frozen=True)
class TinyUav:
    battery: int
    start: int
    rate: float = 1.0


@dataclass(frozen=True)
class TinyFleet:
    """Places lie on a line, with the pad at 0. A minute's flight takes as much as one on air."""

    excess: tuple[tuple[float, ...], ...]
    places: tuple[int, ...]
    uavs: tuple[TinyUav, ...]
    has_depot: bool = True
    chargers: int = 1
    spares: int = 0
    reserve: int = 0
    recharge: int = 2
    """The minutes from empty."""

    def away(self, start, end):
        return abs((0, *self.places)[start + 1] - (0, *self.places)[end + 1])

    @property
    def edges_s(self):
        return 60.0 * np.arange(len(self.excess[0]) + 1)

    def relaxation(self):
        away_s, groups = 60.0 * np.abs(self.places), []
        trips = LeastTrips(0, away_s, away_s, 2 * away_s, 1.0, 60.0 * self.reserve)
        for battery, rate in {(uav.battery, uav.rate) for uav in self.uavs}:
            starts = [uav.start for uav in self.uavs if (uav.battery, uav.rate) == (battery, rate)]
            groups.append(
                RelaxedGroup(
                    start_j=60.0 * np.array(starts),
                    earliest_s=np.array([away_s] * len(starts)),
                    flyable_s=np.diff(self.edges_s),
                    battery_j=60.0 * battery,
                    charger_w=battery / self.recharge,
                    serving_w=1.0,
                    rate_bps=rate * BITS / 60,
                    trips=trips if self.has_depot else None,
                )
            )
        depots = [DepotLimits(self.chargers, self.spares)] * self.has_depot
        return Relaxation(self.edges_s, BITS * np.array(self.excess), groups, depots)

    def problem(self):
        uavs = [
            UavAbilities(
                start_j=60.0 * uav.start,
                battery_j=60.0 * uav.battery,
                recharge_s=60.0 * self.recharge,
                rates_bps=np.full(len(self.places), uav.rate * BITS / 60),
                serving_w=np.ones(np.shape(self.excess)),
                flight=lambda start, end, _: (60.0 * self.away(start, end),) * 2,
                depot=0 if self.has_depot else None,
                reserve_j=60.0 * self.reserve,
                spares=self.spares * (index == 0),
                swap_s=60.0,
            )
            for index, uav in enumerate(self.uavs)
        ]
        chargers = [self.chargers] * self.has_depot
        return FleetProblem(self.edges_s, BITS * np.array(self.excess), uavs, chargers)


def drawn(seed, spares=0):
    random = Random(seed)
    has_depot, places = random.random() < 0.7 or spares > 0, random.choice(((1,), (1, 2), (1, -1)))
    uavs = []
    for _ in range(1 if spares else random.randint(1, 2)):
        battery = random.randint(4, 6) if has_depot else random.randint(2, 4)
        start = random.choice((battery, battery, battery - 2))
        uavs.append(TinyUav(battery, start, random.choice((1.0, 1.0, 0.6))))
    minutes = 8 if len(uavs) == 1 or len(places) == 1 else 6
    if not has_depot:
        minutes -= 3 if len(uavs) * len(places) == 2 else 2
    loads = 0.0, 0.3, 0.8, 1.0, 1.7
    return TinyFleet(
        excess=tuple(tuple(random.choice(loads) for _ in range(minutes)) for _ in places),
        places=places,
        uavs=tuple(uavs),
        has_depot=has_depot,
        chargers=random.choice((0, 1, 1, 2)),
        spares=spares,
        reserve=random.randint(0, 1) * has_depot,
        recharge=random.randint(1, 3),
    )


def _choices(fleet, uav, place, busy, level):
    """Each gives what it uses, and the state a minute later."""
    if busy:
        yield None, (place, busy - 1, level)
        return
    if place != PAD:
        yield place, (place, 0, level - 1)
    for other in range(PAD, len(fleet.places)):
        if other != place:
            yield None, (other, (away := fleet.away(place, other)) - 1, level - away)
    if not fleet.has_depot:
        yield None, (place, 0, level)
        yield None, (place, fleet.recharge - 1, uav.battery)
    elif place == PAD:
        yield None, (PAD, 0, level)
        yield "charger", (PAD, 0, min(uav.battery, level + uav.battery / fleet.recharge))
        yield ("spare", level / uav.battery), (PAD, 0, uav.battery)


def brute_force_bits(fleet):
    """A UAV's state is its place, the minutes until it is free there, and its battery."""

    def is_safe(place, _, level):
        return level + 1e-9 >= fleet.reserve + fleet.away(place, PAD) * fleet.has_depot

    @cache
    def best(minute, states, spares):
        if minute == len(fleet.excess[0]):
            return 0.0
        values = []
        for moves in product(
            *map(partial(_choices, fleet), fleet.uavs, *zip(*states, strict=True))
        ):
            uses, after = zip(*moves, strict=True)
            swapped = [use[1] for use in uses if isinstance(use, tuple)]
            free = fleet.chargers - uses.count("charger")
            if free < 0 or len(swapped) > spares.count(1.0) or not all(is_safe(*x) for x in after):
                continue
            kept = sorted(spares, key=lambda share: (share == 1.0, -share))
            kept = [min(1.0, x + (i < free) / fleet.recharge) for i, x in enumerate(kept)]
            kept = tuple(sorted(kept[: len(kept) - len(swapped)] + swapped))
            relieved = sum(
                min(
                    row[minute],
                    sum(u.rate for u, x in zip(fleet.uavs, uses, strict=True) if x == i),
                )
                for i, row in enumerate(fleet.excess)
            )
            values.append(relieved + best(minute + 1, after, kept))
        return max(values)

    return BITS * best(0, tuple((PAD, 0, uav.start) for uav in fleet.uavs), (1.0,) * fleet.spares)
