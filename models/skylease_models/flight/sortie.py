"""Flights from a depot: launch, climb, cruise, hover, return and landing, in wind.

A craft holds its track, and flies as fast as it can with neither its airspeed nor its ground speed
over `speed_mps`. So a headwind costs time, and a tailwind saves only power. A leg is split where
the wind changes, so that each has one velocity and one draw.
"""

from collections.abc import Iterable, Sequence
from math import dist, hypot, inf
from typing import Literal, NamedTuple, Protocol

from skylease_models.flight.airspace import Router
from skylease_models.flight.model import CraftSpecs
from skylease_models.flight.power import PowerCurve
from skylease_models.flight.routing import Point, between
from skylease_models.flight.wind import WindProfile, ground_speed_mps

Phase = Literal[
    "ground", "launch", "takeoff", "cruise", "hover", "return", "landing", "queue", "charge", "swap"
]
IN_THE_AIR = frozenset({"takeoff", "cruise", "hover", "return", "landing"})

_SHORTEST_LEG_M = 1e-6
# A route is first sought among the zones that close within this margin of the straight flight.
_FIRST_MARGIN_S = 120.0


class AirframeSpecs(Protocol):
    """The wire's `Airframe` has all of it."""

    @property
    def mass_kg(self) -> float: ...
    @property
    def climb_mps(self) -> float: ...
    @property
    def descent_mps(self) -> float: ...
    @property
    def launch_s(self) -> float: ...
    @property
    def launch_w(self) -> float: ...
    @property
    def max_wind_mps(self) -> float: ...


class NoFlightError(Exception):
    """A flight cannot be made. The message says why."""

    def __init__(self, cause: Literal["no_route", "wind", "battery", "traffic"], why: str) -> None:
        super().__init__(why)
        self.cause = cause


class SortieLeg(NamedTuple):
    """Straight and steady motion, or none. The draw leaves out any transmit power."""

    phase: Phase
    start_s: float
    end_s: float
    start_m: Point
    end_m: Point
    draw_w: float

    def position_m(self, time_s: float) -> Point:
        if time_s >= self.end_s:
            return self.end_m
        if time_s <= self.start_s:
            return self.start_m
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        return between(self.start_m, self.end_m, share)


Legs = list[SortieLeg]


def energy_j(legs: Iterable[SortieLeg], after_s: float = 0.0) -> float:
    return sum([leg.draw_w * _left_s(leg, after_s) for leg in legs if leg.draw_w > 0])


def aloft_s(legs: Iterable[SortieLeg], after_s: float = 0.0) -> float:
    return sum([_left_s(leg, after_s) for leg in legs if leg.phase in IN_THE_AIR])


def position_m(legs: Sequence[SortieLeg], time_s: float) -> Point:
    return next((leg for leg in legs if time_s < leg.end_s), legs[-1]).position_m(time_s)


def cut_at(legs: Iterable[SortieLeg], time_s: float) -> Legs:
    """The legs as far as they get by this time."""
    return [
        leg._replace(end_s=min(leg.end_s, time_s), end_m=leg.position_m(time_s))
        for leg in legs
        if leg.start_s < time_s
    ]


def rest_from(legs: Iterable[SortieLeg], time_s: float) -> Legs:
    """What `cut_at` leaves off."""
    return [
        leg._replace(start_s=max(leg.start_s, time_s), start_m=leg.position_m(time_s))
        for leg in legs
        if leg.end_s > time_s
    ]


def _left_s(leg: SortieLeg, after_s: float) -> float:
    return max(0.0, leg.end_s - max(leg.start_s, after_s))


class Sortie(NamedTuple):
    """The way to a service point, the hover there, and the way back to the pad."""

    outbound: Legs
    service: Legs
    homeward: Legs

    @property
    def legs(self) -> Legs:
        return [*self.outbound, *self.service, *self.homeward]

    @property
    def arrives_s(self) -> float:
        return self.service[0].start_s


class SortieModel:
    """How one kind of craft flies in one airspace. Its methods raise `NoFlightError`."""

    def __init__(
        self, craft: CraftSpecs, airframe: AirframeSpecs, router: Router, wind: WindProfile
    ) -> None:
        self._craft, self._airframe, self.router, self.wind = craft, airframe, router, wind
        self._power = PowerCurve(
            craft.hover_w, craft.propulsion_w, craft.speed_mps, airframe.mass_kg
        )

    @property
    def least_draw_w(self) -> float:
        """It draws no less in the air."""
        return self._power.least_w

    def least_times_s(self, ground_m: float, altitude_m: float) -> tuple[float, float]:
        """No flight to a point this far and this high is quicker, nor any back, launch aside."""
        airframe, limit_mps = self._airframe, self._craft.speed_mps
        across_s = ground_m / limit_mps
        return (
            across_s + altitude_m / min(airframe.climb_mps, limit_mps),
            across_s + altitude_m / min(airframe.descent_mps, limit_mps),
        )

    def bears_wind(self, time_s: float, altitude_m: float) -> bool:
        """A craft cannot hold its place in a wind that is as fast as itself."""
        wind_mps = self.wind.speed_mps(time_s, altitude_m)
        return wind_mps <= self._airframe.max_wind_mps and wind_mps < self._craft.speed_mps

    def sortie(
        self, start_m: Point, pad_m: Point, point_m: Point, at_s: float, contract_s: float
    ) -> Sortie:
        """The sortie for a contract of this length that begins now, if the air were empty."""
        outbound = self.outbound(start_m, pad_m, point_m, at_s)
        arrives_s = outbound[-1].end_s if outbound else at_s
        ends_s = max(at_s + contract_s, arrives_s)
        service = self.hover(point_m, arrives_s, ends_s)
        return Sortie(outbound, service, self.homeward(point_m, pad_m, ends_s))

    def outbound(
        self,
        start_m: Point,
        pad_m: Point,
        point_m: Point,
        at_s: float,
        level_m: float | None = None,
    ) -> Legs:
        if point_m[2] <= _SHORTEST_LEG_M:
            raise NoFlightError("no_route", "the point is not in the air")
        if start_m != pad_m:
            return self._transit(start_m, point_m, at_s, level_m, "cruise")
        launch = self.launch(pad_m, at_s)
        climb, *onward = self._transit(pad_m, point_m, launch.end_s, level_m, "cruise")
        return [launch, climb._replace(phase="takeoff"), *onward][launch.end_s == at_s :]

    def homeward(
        self, start_m: Point, pad_m: Point, at_s: float, level_m: float | None = None
    ) -> Legs:
        if start_m == pad_m:
            return []
        legs = self._transit(start_m, pad_m, at_s, level_m, "return")
        return [*legs[:-1], legs[-1]._replace(phase="landing")] if legs else []

    def launch(self, pad_m: Point, at_s: float) -> SortieLeg:
        airframe = self._airframe
        return SortieLeg("launch", at_s, at_s + airframe.launch_s, pad_m, pad_m, airframe.launch_w)

    def hover(self, point_m: Point, start_s: float, end_s: float) -> Legs:
        """At least one leg."""
        if not self.router.is_open(point_m, (start_s, end_s)):
            raise NoFlightError("no_route", "the point is in closed airspace")
        legs: Legs = []
        while not legs or start_s < end_s:
            until_s = min(end_s, self.wind.next_change_s(start_s))
            draw_w = self._power.power_w(self._allowed_wind_mps(start_s, point_m[2]))
            legs.append(SortieLeg("hover", start_s, until_s, point_m, point_m, draw_w))
            start_s = until_s
        return legs

    def through(
        self, start_m: Point, points_m: Iterable[Point], at_s: float, phase: Phase = "cruise"
    ) -> Legs:
        """Straight to each point in turn, whatever is in the way."""
        legs = []
        for point_m in points_m:
            while dist(start_m, point_m) > _SHORTEST_LEG_M:
                legs.append(leg := self._leg(start_m, point_m, at_s, phase))
                start_m, at_s = leg.end_m, leg.end_s
        return legs

    def _transit(
        self, start_m: Point, end_m: Point, at_s: float, level_m: float | None, phase: Phase
    ) -> Legs:
        until_s = at_s + dist(start_m, end_m) / self._craft.speed_mps + _FIRST_MARGIN_S
        while points_m := self.router.route(start_m, end_m, (at_s, until_s), level_m):
            legs = self.through(start_m, points_m, at_s, phase)
            if not legs or legs[-1].end_s <= until_s:
                return legs
            until_s = legs[-1].end_s + _FIRST_MARGIN_S
        raise NoFlightError("no_route", "zones or buildings close every way under the ceiling")

    def _leg(self, start_m: Point, end_m: Point, at_s: float, phase: Phase) -> SortieLeg:
        """Toward a point, until it gets there or the wind changes."""
        airframe, limit_mps = self._airframe, self._craft.speed_mps
        self._allowed_wind_mps(at_s, max(start_m[2], end_m[2]))
        east_m, north_m, up_m = end_m[0] - start_m[0], end_m[1] - start_m[1], end_m[2] - start_m[2]
        wind_mps = self.wind.velocity_mps(at_s, start_m[2] + up_m / 2)
        vertical_mps = airframe.climb_mps if up_m > 0 else airframe.descent_mps
        duration_s = max(abs(up_m) / vertical_mps, dist(start_m, end_m) / limit_mps)
        if across_m := hypot(east_m, north_m):
            heading = east_m / across_m, north_m / across_m
            duration_s = max(duration_s, across_m / ground_speed_mps(heading, wind_mps, limit_mps))
        airspeed_mps = hypot(east_m / duration_s - wind_mps[0], north_m / duration_s - wind_mps[1])
        draw_w = self._power.power_w(airspeed_mps, up_m / duration_s)
        leg = SortieLeg(phase, at_s, at_s + duration_s, start_m, end_m, draw_w)
        change_s = self.wind.next_change_s(at_s)
        return leg if change_s == inf else cut_at([leg], change_s)[0]

    def _allowed_wind_mps(self, time_s: float, altitude_m: float) -> float:
        """The wind's speed."""
        wind_mps = self.wind.speed_mps(time_s, altitude_m)
        if not self.bears_wind(time_s, altitude_m):
            limit_mps = min(self._airframe.max_wind_mps, self._craft.speed_mps)
            raise NoFlightError(
                "wind",
                f"the wind at {altitude_m:.0f} m is {wind_mps:.1f} m/s at {time_s:,.0f} s, "
                f"and the craft's limit is {limit_mps:g} m/s",
            )
        return wind_mps
