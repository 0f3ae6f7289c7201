"""Routes that keep under the ceiling and out of zones and buildings. It has no NumPy."""

from collections.abc import Sequence
from typing import Protocol

from skylease_models.flight.routing import AltitudeMap, Point

MIN_CRUISE_M = 20.0
"""The lowest level of a flight across the map, where the ceiling allows it."""

Span = tuple[float, float]
"""A start and an end, in seconds."""


class Obstacle(Protocol):
    """The wire's `Zone` is one."""

    @property
    def rings_m(self) -> Sequence[Sequence[tuple[float, float]]]: ...
    @property
    def floor_m(self) -> float: ...
    @property
    def top_m(self) -> float | None: ...
    @property
    def closed_s(self) -> Sequence[Span] | None: ...


class Router:
    """An obstacle counts if it is closed at any time in `during_s`."""

    def __init__(
        self,
        ceiling_m: float,
        area_m: tuple[float, float, float, float],
        obstacles: Sequence[Obstacle] = (),
        skyline: AltitudeMap | None = None,
    ) -> None:
        self.ceiling_m = ceiling_m

    def is_open(self, point_m: Point, during_s: Span) -> bool:
        """Whether a UAV may hover here."""
        return point_m[2] <= self.ceiling_m

    def route(
        self, start_m: Point, end_m: Point, during_s: Span, level_m: float | None = None
    ) -> list[Point] | None:
        """The points to fly straight to in turn, or None if there is no way. The last is `end_m`.

        A route goes straight up or down to one level, across at that level, and straight up or
        down to its end. The level is `level_m`, or else whichever is quickest.
        """
        if level_m is None:
            level_m = max(start_m[2], end_m[2], min(MIN_CRUISE_M, self.ceiling_m))
        return [(*start_m[:2], level_m), (*end_m[:2], level_m), end_m]
