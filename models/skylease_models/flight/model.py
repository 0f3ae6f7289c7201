"""The one flight model: a flight's legs, time and energy, and the bounds that no flight passes.

A craft flies each straight leg at one speed and one power, in any direction. Whoever needs to
know how long a flight takes, what it costs or how far it can get asks a `FlightModel`.
"""

from collections.abc import Iterable
from math import dist
from typing import NamedTuple, Protocol

from skylease_models.flight.battery import Battery
from skylease_models.flight.power import ConstantPower
from skylease_models.flight.routing import AltitudeMap, Point, between, route


class CraftSpecs(Protocol):
    """What the model needs to know of a kind of UAV. The wire's `Craft` has all of it."""

    @property
    def speed_mps(self) -> float: ...
    @property
    def propulsion_w(self) -> float: ...
    @property
    def hover_w(self) -> float: ...
    @property
    def battery_j(self) -> float: ...
    @property
    def recharge_s(self) -> float: ...


class Leg(NamedTuple):
    """A straight flight at a steady speed and draw."""

    start_m: Point
    end_m: Point
    start_s: float
    duration_s: float
    draw_w: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def energy_j(self) -> float:
        return self.draw_w * self.duration_s


class Flight(NamedTuple):
    """Legs in order, each of which begins where and when the one before it ends."""

    legs: tuple[Leg, ...]

    @property
    def duration_s(self) -> float:
        return sum([leg.duration_s for leg in self.legs])

    @property
    def energy_j(self) -> float:
        return sum([leg.energy_j for leg in self.legs])

    def cut_after(self, time_s: float) -> "Flight":
        """The same flight, if it stops wherever it has got to after this long."""
        for index, leg in enumerate(self.legs):
            if leg.duration_s and time_s <= leg.duration_s:
                end_m = between(leg.start_m, leg.end_m, time_s / leg.duration_s)
                return Flight((*self.legs[:index], leg._replace(end_m=end_m, duration_s=time_s)))
            time_s -= leg.duration_s
        return self


class FlightModel:
    """How one kind of craft flies, over the buildings of a `skyline` if there is one."""

    __slots__ = ("_craft", "_skyline")

    def __init__(self, craft: CraftSpecs, skyline: AltitudeMap | None = None) -> None:
        self._craft, self._skyline = craft, skyline

    @property
    def power(self) -> ConstantPower:
        return ConstantPower(self._craft.propulsion_w, self._craft.hover_w)

    @property
    def battery(self) -> Battery:
        return Battery(self._craft.battery_j, self._craft.recharge_s)

    def plan(self, start_m: Point, end_m: Point, at_s: float) -> Flight:
        """The flight that sets off at `at_s`."""
        legs = []
        for waypoint_m in route(self._skyline, start_m, end_m):
            legs.append(leg := self.leg(start_m, waypoint_m, at_s))
            start_m, at_s = waypoint_m, leg.end_s
        return Flight(tuple(legs))

    def leg(self, start_m: Point, end_m: Point, at_s: float) -> Leg:
        """The straight flight that sets off at `at_s`, whatever is in its way."""
        craft = self._craft
        return Leg(start_m, end_m, at_s, dist(start_m, end_m) / craft.speed_mps, craft.propulsion_w)

    # The bounds hold for any route. They do not call `plan` or `leg`, because the checker uses
    # them to judge the flights that those make.

    def reach_m(self, time_s: float) -> float:
        """No flight gets farther in this time."""
        return self._craft.speed_mps * time_s

    def least_time_s(self, start_m: Point, end_m: Point, slack_m: float = 0.0) -> float:
        """No flight from one point to within `slack_m` of the other is quicker."""
        return max(0.0, dist(start_m, end_m) - slack_m) / self._craft.speed_mps

    def least_energy_j(self, start_m: Point, end_m: Point) -> float:
        """No flight from one point to the other takes less."""
        return self._craft.propulsion_w * self.least_time_s(start_m, end_m)

    def most_energy_j(self, duration_s: float, flight_s: float, transmit_w: float) -> float:
        """No contract of this length takes more, with a flight and a power up to these."""
        energy_j = self.power.energy_j
        return max(energy_j(t_s, duration_s - t_s, transmit_w) for t_s in (0.0, flight_s))


def fleet_reach_m(fleet: Iterable[CraftSpecs], time_s: float) -> float:
    """No craft of the fleet gets farther in this time."""
    return max(FlightModel(craft).reach_m(time_s) for craft in fleet)
