"""How far a fleet can keep a number of positions filled, as its UAVs take turns and recharge."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.flight.battery import Battery
from skylease_models.flight.charging import ChargerBookings


class RotatingUav(NamedTuple):
    """A UAV, and the trip that it makes for each contract."""

    battery: Battery
    level_j: float
    """What it starts with."""
    needed_j: float
    """With less than this after a contract, it recharges."""
    serving_w: float
    travel_s: float
    home_s: float
    overhead_j: float
    """What its flights take."""
    reserve_j: float
    depot: int | None
    """Without one, it recharges where it is."""


class Rotation(NamedTuple):
    uavs: Sequence[RotatingUav]
    depots: Sequence[tuple[ChargerBookings, float]]
    """Each one's chargers and spares, and the time that a swap takes."""
    shortest_s: float
    longest_s: float
    """The limits on a contract's length, flight included."""

    def filled(self, positions: int, edges_s: Floats) -> Floats:
        """The share of the positions that has a UAV, in each step between these times.

        The UAV that can come soonest takes the position that is vacant soonest.
        """
        bookings = [each for each, _ in self.depots]
        ready = sorted((uav.travel_s, index, uav.level_j) for index, uav in enumerate(self.uavs))
        vacant_s, served_s = [0.0] * positions, np.zeros(len(edges_s))
        while ready and (start_s := max(ready[0][0], vacant_s[0])) < edges_s[-1]:
            ready_s, index, level_j = heapq.heappop(ready)
            uav = self.uavs[index]
            if hover_s := self._hover_s(uav, level_j):
                heapq.heapreplace(vacant_s, start_s + hover_s)
                served_s += np.clip(edges_s - start_s, 0.0, hover_s)
                level_j -= uav.overhead_j + uav.serving_w * hover_s
                free_s = start_s + hover_s + uav.home_s
            elif level_j < uav.battery.capacity_j:
                free_s = ready_s - uav.travel_s
            else:
                continue
            if not hover_s or uav.battery.needs_recharge(level_j, uav.needed_j):
                if (full_s := self._full_s(uav, level_j, free_s, bookings)) is None:
                    if not hover_s:
                        continue
                else:
                    free_s, level_j = full_s, uav.battery.capacity_j
            heapq.heappush(ready, (free_s + uav.travel_s, index, level_j))
        return np.diff(served_s) / np.diff(edges_s) / positions

    def _hover_s(self, uav: RotatingUav, level_j: float) -> float:
        """How long it would serve on this charge, or 0 if that allows no contract."""
        most_s = (level_j - uav.overhead_j - uav.reserve_j) / uav.serving_w
        length_s = min(uav.travel_s + most_s, self.longest_s)
        return length_s - uav.travel_s if most_s >= 1 and length_s >= self.shortest_s else 0.0

    def _full_s(
        self, uav: RotatingUav, level_j: float, from_s: float, bookings: list[ChargerBookings]
    ) -> float | None:
        """Books its recharge, and gives the end of that. None if its depot has nothing for it."""
        battery = uav.battery
        if uav.depot is None:
            return from_s + battery.recharge_s
        fill_s = battery.time_to_fill_s(level_j, battery.charging_w(0.0))
        if turn := bookings[uav.depot].soonest(from_s, fill_s, self.depots[uav.depot][1]):
            bookings[uav.depot] = bookings[uav.depot].after(turn, fill_s)
        return turn.end_s if turn else None
