"""The mean wind over time and height, and the speed that a craft makes good in it."""

from bisect import bisect_right
from collections.abc import Sequence
from math import hypot, inf, sqrt

Velocity = tuple[float, float]
"""East and north, in metres a second."""

SHEAR_EXPONENT = 1 / 7


class WindProfile:
    """Each of `rows` has a time and a velocity, and holds until the next.

    The velocities are those at `height_m`, and follow the power law from there. With no height,
    they hold at every height.
    """

    def __init__(
        self, rows: Sequence[tuple[float, float, float]] = (), height_m: float | None = None
    ) -> None:
        self._changes_s = [from_s for from_s, _, _ in rows[1:]]
        self._velocities = [(east, north) for _, east, north in rows] or [(0.0, 0.0)]
        self._height_m = height_m

    def velocity_mps(self, time_s: float, altitude_m: float) -> Velocity:
        east, north = self._velocities[bisect_right(self._changes_s, time_s)]
        if self._height_m is None:
            return east, north
        shear = (max(altitude_m, 0.0) / self._height_m) ** SHEAR_EXPONENT
        return east * shear, north * shear

    def speed_mps(self, time_s: float, altitude_m: float) -> float:
        return hypot(*self.velocity_mps(time_s, altitude_m))

    def next_change_s(self, time_s: float) -> float:
        index = bisect_right(self._changes_s, time_s)
        return self._changes_s[index] if index < len(self._changes_s) else inf


def ground_speed_mps(heading: tuple[float, float], wind_mps: Velocity, limit_mps: float) -> float:
    """The fastest along a unit vector with neither airspeed nor ground speed over the limit.

    It is 0 if the craft can make no headway.
    """
    along = wind_mps[0] * heading[0] + wind_mps[1] * heading[1]
    across = wind_mps[0] * heading[1] - wind_mps[1] * heading[0]
    if hypot(along, across) >= limit_mps:
        return 0.0
    return min(limit_mps, along + sqrt(limit_mps**2 - across**2))
