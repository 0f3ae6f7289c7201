"""The service point: where a UAV needs the least power to carry a rate to its users.

Capacity can peak more than once: above each cluster, and both high (for line of sight) and low (for
a short path). So a coarse grid search picks the start for a local search, which uses successive
parabolic interpolation along each axis.
"""

import math
from dataclasses import dataclass

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.capacity_fit import capacity_curve
from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.parameters import Radio

_PATCHES = 10
_GRID_ALTITUDES = 4
_MAX_ITERATIONS = 20
_STENCIL = np.concatenate([np.zeros((1, 3)), np.eye(3), -np.eye(3)])
# The local search ends when a step would save less than this share of the power.
_TOLERANCE = 1e-3


def place(
    radio: Radio, xy_m: Floats, users: Floats, rate_bps: float, max_power_w: float
) -> tuple[tuple[float, float, float], CapacityCurve]:
    """The service point for `users` (relative numbers) at (n, 2) points, and its capacity.

    If `max_power_w` cannot carry the rate, this is the point where it carries the most.
    """
    patches = _Patches.gather(radio, xy_m, users)
    candidates = patches.candidates()
    power_w = patches.least_power_w(candidates, rate_bps, max_power_w)
    start = candidates[patches.rates_bps(candidates, power_w).argmax()]
    x_m, y_m, log_altitude = _local_search(patches, start, power_w)
    altitude_m = min(max(math.exp(log_altitude), radio.min_altitude_m), radio.max_altitude_m)
    ground_m = np.sqrt((xy_m[:, 0] - x_m) ** 2 + (xy_m[:, 1] - y_m) ** 2)
    return (x_m, y_m, float(altitude_m)), capacity_curve(radio, ground_m, altitude_m, users)


@dataclass(frozen=True, eq=False)
class _Patches:
    """The users gathered into a few patches. Points are (x, y, log altitude)."""

    radio: Radio
    x_m: Floats
    y_m: Floats
    spread_m2: Floats
    shares: Floats

    @classmethod
    def gather(cls, radio: Radio, xy_m: Floats, users: Floats) -> "_Patches":
        shares = users / users.sum()
        centre_m = shares @ xy_m
        x_m, y_m = xy_m[:, 0] - centre_m[0], xy_m[:, 1] - centre_m[1]
        patch_of = _band(x_m, shares) * _PATCHES + _band(y_m, shares)
        sums = np.array([np.bincount(patch_of, shares * f) for f in (1, x_m, y_m, x_m**2 + y_m**2)])
        sums = sums.compress(sums[0] > 1e-9, axis=1)
        x_m, y_m, square_m2 = sums[1:] / sums[0]
        spread_m2 = np.maximum(square_m2 - x_m**2 - y_m**2, 0)
        return cls(radio, x_m + centre_m[0], y_m + centre_m[1], spread_m2, sums[0] / sums[0].sum())

    def rates_bps(self, points: Floats, power_w: float) -> Floats:
        """The capacity at each of the (m, 3) points."""
        ground_m2 = (points[:, :1] - self.x_m) ** 2 + (points[:, 1:2] - self.y_m) ** 2
        ground_m, altitude_m = np.sqrt(ground_m2 + self.spread_m2), np.exp(points[:, 2:])
        return link_rate_bps(self.radio, ground_m, altitude_m, power_w) @ self.shares

    def candidates(self) -> Floats:
        """The users' centre and the fullest patch in each quarter around it, at a few altitudes."""
        x_m, y_m = float(self.shares @ self.x_m), float(self.shares @ self.y_m)
        quarter = 2 * (self.x_m > x_m) + (self.y_m > y_m)
        fullest = ((quarter == np.arange(4)[:, None]) * self.shares).argmax(axis=1)
        spots = [(x_m, y_m), *zip(self.x_m[fullest], self.y_m[fullest], strict=True)]
        low, high = self.log_altitudes
        levels = [low + (high - low) * i / (_GRID_ALTITUDES - 1) for i in range(_GRID_ALTITUDES)]
        return np.array([(*spot, level) for spot in spots for level in levels])

    @property
    def log_altitudes(self) -> tuple[float, float]:
        return math.log(self.radio.min_altitude_m), math.log(self.radio.max_altitude_m)

    def least_power_w(self, points: Floats, rate_bps: float, max_power_w: float) -> float:
        """Roughly the power that the best point needs. The optimum is not sensitive."""
        power_w, nats_per_bps = max_power_w, math.log(2) / self.radio.bandwidth_hz
        # Far below an SNR of 1, the best point no longer depends on the rate.
        wanted = max(rate_bps * nats_per_bps, 1e-4)
        for _ in range(_MAX_ITERATIONS):
            reached = float(self.rates_bps(points, power_w).max()) * nats_per_bps
            if reached <= wanted:
                break
            # This would be exact if every user had the same gain, and it never overshoots.
            ratio = math.expm1(wanted) / math.expm1(reached)
            power_w *= ratio
            if ratio > 0.7 or wanted > 8:
                break
        return power_w


def _band(offsets_m: Floats, shares: Floats) -> np.typing.NDArray[np.intp]:
    """Which of a few bands each offset is in. They span ±2.5 deviations, and the ends are open."""
    width_m = 5 * math.sqrt(shares @ offsets_m**2) / _PATCHES + 1e-9
    return np.clip(offsets_m / width_m + _PATCHES / 2, 0, _PATCHES - 1).astype(np.intp)


def _local_search(patches: _Patches, start: Floats, power_w: float) -> list[float]:
    """The local maximum of capacity near `start`, by successive parabolic interpolation."""
    low, high = patches.log_altitudes
    stride_m = 0.25 * math.exp(start[2])
    point, strides = start, np.array([stride_m, stride_m, 0.15])
    best, best_bps = start, 0.0
    for _ in range(_MAX_ITERATIONS):
        here_bps, *around_bps = patches.rates_bps(point + _STENCIL * strides, power_w).tolist()
        if here_bps < best_bps:
            point, strides = (point + best) / 2, strides / 2
            continue
        best, best_bps = point, here_bps
        slopes = [(around_bps[axis] - around_bps[axis + 3]) / 2 for axis in range(3)]
        curvatures = [2 * here_bps - around_bps[axis] - around_bps[axis + 3] for axis in range(3)]
        moves = [
            s / max(curvature, abs(s) / 3, 1e-30)
            for s, curvature in zip(slopes, curvatures, strict=True)
        ]
        moves[2] = min(max(moves[2], (low - point[2]) / strides[2]), (high - point[2]) / strides[2])
        point = point + strides * moves
        gain_bps = sum(slope * move for slope, move in zip(slopes, moves, strict=True))
        if gain_bps < _TOLERANCE * min(here_bps, patches.radio.bandwidth_hz):
            return list(point.tolist())
    return list(best.tolist())
