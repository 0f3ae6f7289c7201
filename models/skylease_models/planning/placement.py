"""The search for a service point under any radio, among buildings, zones and other UAVs.

Walls and the rate's ceiling make the gradient useless. So a coarse grid search over the users picks
the start for a compass search, which steps along each axis and halves its step when none helps.
Each point that it tries is first moved to the nearest allowed one. The best place may be above a
zone or beside it, so the grid has points of both kinds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.radio.sinr import Downlink, Paths, Transmitter

if TYPE_CHECKING:
    from skylease_models.geometry.open_airspace import OpenAirspace

SEARCH_MARGIN_M = 100.0
"""A service point is at most this far outside the box around its users, but for zones."""

_GRID_ALTITUDES = 4
_MAX_STEPS = 24
_LEAST_STEP_M = 3.0
_LEAST_GAIN = 1e-4
_AXES = np.concatenate([np.eye(3), -np.eye(3)])
_RING = np.array([(math.cos(k * math.tau / 8), math.sin(k * math.tau / 8), 0) for k in range(8)])


@dataclass(frozen=True)
class PlacementConstraints:
    """Where a UAV may hover: in open `airspace`, clear of buildings and of other UAVs."""

    downlink: Downlink
    others_m: Sequence[tuple[float, float, float]] = ()
    separation_m: float = 0.0
    airspace: "OpenAirspace | None" = None

    def nearest(self, points_m: Floats) -> tuple[Floats, Floats]:
        """The points, moved to open airspace, an allowed altitude and above roofs, and violations.

        A violation is how far a point still is from being allowed. A roof that is too high counts
        for more than any lack of separation.
        """
        if self.airspace is None:
            points_m, too_high_m = self._lifted(points_m[:, 2], points_m[:, :2], 0.0, math.inf)
        else:
            options = [
                self._lifted(points_m[:, 2], *limits)
                for limits in self.airspace.limits(points_m[:, :2])
            ]
            moved_m, excess_m = (np.array(each) for each in zip(*options, strict=True))
            best = np.lexsort((np.square(moved_m - points_m).sum(axis=2), excess_m), axis=0)[0]
            each = np.arange(len(points_m))
            points_m, too_high_m = moved_m[best, each], excess_m[best, each]
        violations_m = too_high_m + self.separation_m * (too_high_m > 0)
        if self.separation_m and self.others_m:
            gaps_m = np.linalg.norm(points_m[:, None] - np.array(self.others_m), axis=2)
            violations_m += np.maximum(self.separation_m - gaps_m.min(axis=1), 0)
        return points_m, violations_m

    def allow(self, point_m: tuple[float, float, float]) -> bool:
        moved_m, violations_m = self.nearest(np.array([point_m]))
        return not violations_m[0] and tuple(moved_m[0]) == point_m

    def _lifted(
        self, altitudes_m: Floats, xy_m: Floats, low_m: Floats | float, high_m: Floats | float
    ) -> tuple[Floats, Floats]:
        """Points within these limits and the radio's, and how far a roof lifts each over them."""
        radio, buildings = self.downlink.radio, self.downlink.buildings
        top_m = np.minimum(high_m, radio.max_altitude_m)
        altitudes_m = np.maximum(
            np.minimum(altitudes_m, top_m), np.maximum(low_m, radio.min_altitude_m)
        )
        if buildings is not None:
            altitudes_m = np.maximum(altitudes_m, buildings.lowest_hover_m(xy_m))
        return np.column_stack([xy_m, altitudes_m]), np.maximum(altitudes_m - top_m, 0)


def place_alone(
    downlink: Downlink, constraints: PlacementConstraints, uav: Transmitter, rate_bps: float
) -> tuple[float, float, float]:
    """The point that needs the least power for this rate, or carries most at the UAV's power."""
    xy_m, shares = uav.users_xy_m, uav.shares
    centre_m = shares @ xy_m
    spread_m = np.sqrt(shares @ (xy_m - centre_m) ** 2)
    is_irregular = downlink.buildings is not None or downlink.model is not None
    across = np.linspace(-1.2, 1.2, 5) if is_irregular else np.linspace(-0.8, 0.8, 3)
    radio = downlink.radio
    levels_m = np.geomspace(radio.min_altitude_m, radio.max_altitude_m, _GRID_ALTITUDES)
    axes_m = *(centre_m[:, None] + spread_m[:, None] * across), levels_m
    grid_m = np.stack(np.meshgrid(*axes_m), axis=-1).reshape(-1, 3)
    if constraints.separation_m and constraints.others_m:
        ring_m = (*centre_m, radio.min_altitude_m) + _RING * min(
            1.5 * constraints.separation_m, SEARCH_MARGIN_M
        )
        grid_m = np.concatenate([grid_m, ring_m])
    if constraints.airspace:
        grid_m = np.concatenate([grid_m, constraints.airspace.beside(grid_m)])
    grid_m, violations_m = constraints.nearest(grid_m)
    grid_m = grid_m[violations_m == violations_m.min()]
    paths = downlink.paths(grid_m, xy_m)
    power_w = _least_power_w(downlink, paths, shares, rate_bps, uav.power_w)
    start_m = grid_m[(downlink.link_bps(paths, power_w) @ shares).argmax()]

    def capacity_bps(points_m: Floats) -> Floats:
        return downlink.link_bps(downlink.paths(points_m, xy_m), power_w) @ shares

    return _compass_search(capacity_bps, constraints, xy_m, start_m)


def place_among_interferers(
    downlink: Downlink,
    constraints: PlacementConstraints,
    uav: Transmitter,
    interferers: Sequence[Transmitter],
) -> tuple[float, float, float]:
    """The point near a UAV's own that is best for it and the interferers that share its carrier.

    It maximises the product of their capacities, which is proportional fairness.
    """
    noise, shares = downlink.noise(uav, interferers), uav.shares
    their_paths = [
        downlink.paths(np.array([each.position_m]), each.users_xy_m) for each in interferers
    ]
    victims = Paths(*(np.concatenate(arrays, axis=1) for arrays in zip(*their_paths, strict=True)))
    victims_xy_m = np.concatenate([each.users_xy_m for each in interferers])
    their_noise = np.concatenate([downlink.noise(each, interferers) for each in interferers])
    counts = [len(each.users_xy_m) for each in interferers]
    powers_w = np.repeat([each.power_w for each in interferers], counts)
    user_shares = np.repeat(np.eye(len(interferers)), counts, axis=0)
    user_shares *= np.concatenate([each.shares for each in interferers])[:, None]

    def geometric_mean_bps(points_m: Floats) -> Floats:
        own_bps = downlink.link_bps(downlink.paths(points_m, uav.users_xy_m), uav.power_w / noise)
        interference = downlink.interference(uav, points_m, victims_xy_m)
        their_bps = (
            downlink.link_bps(victims, powers_w / (their_noise + interference)) @ user_shares
        )
        logs = np.log(1 + own_bps @ shares) + np.log(1 + their_bps).sum(axis=1)
        return np.asarray(np.exp(logs / (1 + len(interferers))))

    return _compass_search(
        geometric_mean_bps, constraints, uav.users_xy_m, np.array(uav.position_m)
    )


def sampled(uav: Transmitter, count: int) -> Transmitter:
    """The same UAV with at most this many users, chosen by systematic resampling."""
    if len(uav.users_xy_m) <= count:
        return uav
    picks = uav.shares.cumsum().searchsorted((np.arange(count) + 0.5) / count)
    users, repeats = np.unique(picks, return_counts=True)
    return replace(uav, users_xy_m=uav.users_xy_m[users], airtime_shares=repeats.astype(float))


def _least_power_w(
    downlink: Downlink, paths: Paths, shares: Floats, rate_bps: float, max_power_w: float
) -> float:
    """Roughly the power that the best point needs, by bisection. The optimum is not sensitive."""

    def most_bps(power_w: float) -> float:
        return float((downlink.link_bps(paths, power_w) @ shares).max())

    # Points cannot be told apart at the rate's ceiling, or where no link works, so avoid both.
    top_bps = most_bps(max_power_w)
    wanted_bps = min(max(rate_bps, 0.05 * top_bps), (0.95 if downlink.radio.modem else 1) * top_bps)
    low_db, high_db = -96.0, 0.0
    while high_db - low_db > 2:
        middle_db = (low_db + high_db) / 2
        enough = most_bps(max_power_w * 10 ** (middle_db / 10)) >= wanted_bps
        low_db, high_db = (low_db, middle_db) if enough else (middle_db, high_db)
    return float(max_power_w * 10 ** (high_db / 10))


def _compass_search(
    objective: Callable[[Floats], Floats],
    constraints: PlacementConstraints,
    users_xy_m: Floats,
    start_m: Floats,
) -> tuple[float, float, float]:
    around_m = np.vstack([users_xy_m, start_m[:2]]) if constraints.airspace else users_xy_m
    low_m, high_m = around_m.min(axis=0) - SEARCH_MARGIN_M, around_m.max(axis=0) + SEARCH_MARGIN_M
    best_m, best = start_m, float(objective(start_m[None])[0])
    violation_m = float(constraints.nearest(start_m[None])[1][0])
    step_m = max(0.3 * start_m[2], _LEAST_STEP_M)
    for _ in range(_MAX_STEPS):
        points_m = best_m + step_m * _AXES
        points_m[:, :2] = points_m[:, :2].clip(low_m, high_m)
        points_m, violations_m = constraints.nearest(points_m)
        values = objective(points_m)
        pick = np.lexsort((-values, violations_m))[0]
        if (violations_m[pick], -values[pick]) < (violation_m, -best * (1 + _LEAST_GAIN)):
            best_m, best, violation_m = points_m[pick], values[pick], violations_m[pick]
        elif (step_m := step_m / 2) < _LEAST_STEP_M:
            break
    x_m, y_m, altitude_m = best_m.tolist()
    return x_m, y_m, altitude_m
