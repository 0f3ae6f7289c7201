"""Strategic deconfliction: the least change to a flight that keeps it clear of those before it.

A flight may wait before it sets off, and may cruise at another level. A hover may move a little
to one side. Flights that are already cleared never change.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from math import cos, sin, tau
from operator import itemgetter

from skylease_models.flight.airspace import MIN_CRUISE_M
from skylease_models.flight.routing import Point
from skylease_models.flight.separation import Reservations
from skylease_models.flight.sortie import Legs, NoFlightError, Sortie, SortieLeg, SortieModel

_WAITS_S = (0.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0)
_LEVEL_STEPS = (1, -1, 2, -2, 3, -3, 4, 5, 6)
_SPACING = 1.1
"""Other levels and places are this many separations apart."""
_RINGS, _FIRST_RING = 3, 6


def furthest_aside_m(separation_m: float) -> float:
    """No hover is moved further from its service point."""
    return _RINGS * _step_m(separation_m)


def _step_m(separation_m: float) -> float:
    return max(_SPACING * separation_m, 1.0)


def cruise_level_m(legs: Legs) -> float | None:
    """None if the flight is only up or down."""
    return next((x.end_m[2] for x in legs if x.start_m[:2] != x.end_m[:2]), None)


class Deconfliction:
    """Plans for one UAV. Its methods raise `NoFlightError`."""

    def __init__(
        self, model: SortieModel, reservations: Reservations, uav: str, pad_m: Point
    ) -> None:
        self._model, self._pad_m = model, pad_m
        self._is_clear = partial(reservations.is_clear, uav)
        self._step_m = _step_m(reservations.separation_m)

    def sortie(
        self, start_m: Point, point_m: Point, at_s: float, travel_s: float, contract_s: float
    ) -> Sortie:
        """However it is held up, it serves for the contract's length less `travel_s`."""
        model = self._model
        for place_m in self._places_m(point_m):
            with suppress(NoFlightError):
                fly = partial(model.outbound, start_m, self._pad_m, place_m)
                for outbound in self._options(fly, start_m, at_s):
                    arrives_s = outbound[-1].end_s if outbound else at_s
                    ends_s = max(at_s, arrives_s - travel_s) + contract_s
                    service = model.hover(place_m, arrives_s, ends_s)
                    if not self._is_clear(service):
                        break
                    if self._is_clear(outbound):
                        return Sortie(outbound, service, self._straight_home(place_m, ends_s))
        model.sortie(start_m, self._pad_m, point_m, at_s, contract_s)  # Its cause comes first.
        raise NoFlightError("traffic", "other UAVs leave no way to the service point and back")

    def homeward(self, start_m: Point, at_s: float) -> Legs:
        """A UAV that has another right above it may have to move aside before it can climb."""
        with suppress(NoFlightError):
            return self._straight_home(start_m, at_s)
        for place_m in islice(self._places_m(start_m), 1, 1 + _FIRST_RING):
            with suppress(NoFlightError):
                aside = self._model.outbound(start_m, self._pad_m, place_m, at_s, place_m[2])
                if self._is_clear(aside):
                    home = self._straight_home(place_m, aside[-1].end_s)
                    return [leg._replace(phase="return") for leg in aside] + home
        raise NoFlightError("traffic", "other UAVs leave no way home")

    def _straight_home(self, start_m: Point, at_s: float) -> Legs:
        fly = partial(self._model.homeward, start_m, self._pad_m)
        for legs in self._options(fly, start_m, at_s):
            if self._is_clear(legs):
                return legs
        raise NoFlightError("traffic", "no level and no wait is clear")

    def _options(
        self, fly: Callable[[float, float | None], Legs], start_m: Point, at_s: float
    ) -> Iterator[Legs]:
        """The plain flight, and then others in the order of the time that they add."""
        yield (plain := fly(at_s, None))
        options: list[tuple[float, float, float | None]] = [(w, w, None) for w in _WAITS_S[1:]]
        for level_m in self._other_levels_m(cruise_level_m(plain)):
            with suppress(NoFlightError):
                # Another level may have to go a long way round what the plain one passes over.
                detour_s = abs(fly(at_s, level_m)[-1].end_s - plain[-1].end_s)
                options += [(wait_s + detour_s, wait_s, level_m) for wait_s in _WAITS_S]
        for added_s, wait_s, level in sorted(options, key=itemgetter(0)):
            if added_s <= _WAITS_S[-1]:
                with suppress(NoFlightError):
                    yield self._wait(start_m, at_s, at_s + wait_s) + fly(at_s + wait_s, level)

    def _wait(self, place_m: Point, start_s: float, end_s: float) -> Legs:
        if start_s == end_s:
            return []
        if place_m == self._pad_m:
            return [SortieLeg("ground", start_s, end_s, place_m, place_m, 0.0)]
        return self._model.hover(place_m, start_s, end_s)

    def _other_levels_m(self, level_m: float | None) -> list[float]:
        if level_m is None:
            return []
        levels_m = (level_m + steps * self._step_m for steps in _LEVEL_STEPS)
        return [each for each in levels_m if MIN_CRUISE_M <= each <= self._model.router.ceiling_m]

    def _places_m(self, point_m: Point) -> Iterator[Point]:
        """The point, and then rings round it. Only the first is known to miss the buildings."""
        yield point_m
        x_m, y_m, z_m = point_m
        for ring in range(1, _RINGS + 1):
            for spot in range(_FIRST_RING * ring):
                away_m, bearing = ring * self._step_m, tau * spot / (_FIRST_RING * ring)
                aside_m = x_m + away_m * cos(bearing), y_m + away_m * sin(bearing), z_m
                yield self._model.router.above_the_roofs(aside_m)
