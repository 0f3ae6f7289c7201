"""The nominal load that a crowd puts on a cell, as it grows, fades and moves.

A standing crowd is all in its own cell. A moving one is represented by fixed sample users, and a
cell has the share of them that is inside it. Each user is in one cell at a time, and all cells are
sampled at the same times, so the loads of neighbours add up to the crowd's. The same goes for
the portions of a standing crowd.
"""

import math
from dataclasses import replace

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.cells import Polygon, contains, half_planes, redrawn_inside
from skylease_models.traffic.crowds import POSITION_NOISE_M, Crowd, Motion, Portion, Step

_SAMPLE_USERS = 512
_MAX_SHIFT_M = 2.0
_PIECES_IN_A_RAMP = 100
_REACH_DEVIATIONS = 6.0
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def steady_steps(crowd: Crowd, cell: Polygon) -> list[Step]:
    """The crowd's load on the cell, as a piecewise constant function."""
    if crowd.motion:
        return _SampleUsers(crowd, crowd.motion, cell).steps()
    if crowd.portion:
        share = float(portion_users(crowd, crowd.portion)[1].sum())
        whole = steady_steps(replace(crowd, portion=None), cell) if share else []
        return [replace(step, rate_bps=step.rate_bps * share) for step in whole]
    return [
        piece
        for step in crowd.steps
        for piece in (
            [step] if step.end_rate_bps is None else _constant_steps(step, _edges_s(step), 1.0)
        )
    ]


def reaches(crowd: Crowd, motion: Motion, cell: Polygon) -> bool:
    """Whether any record of a moving crowd can fall in the cell."""
    widest_m = max(max(cluster.deviation_m) for cluster in crowd.clusters)
    margin_m = _REACH_DEVIATIONS * math.hypot(widest_m, POSITION_NOISE_M)
    centres_m = np.array([cluster.centre_m for cluster in crowd.clusters])
    enter_s, leave_s = _crossing_times_s(centres_m, motion, cell, margin_m)
    return any(((enter_s < step.end_s) & (leave_s > step.start_s)).any() for step in crowd.steps)


def spots(crowd: Crowd, cell: Polygon) -> list[tuple[complex, float]]:
    """Places where the crowd loads the cell, with weights that add up to its highest load there."""
    if crowd.motion is None:
        peak_bps = max(step.peak_bps for step in crowd.steps)
        if crowd.portion:
            users_m, shares = portion_users(crowd, crowd.portion)
            return [
                (complex(*xy), peak_bps * s) for xy, s in zip(users_m, shares.tolist(), strict=True)
            ]
        return [(complex(*each.centre_m), each.share * peak_bps) for each in crowd.clusters]
    users = _SampleUsers(crowd, crowd.motion, cell)
    peak_bps = max((step.rate_bps for step in users.steps()), default=0.0)
    return [(users.centre_m(), peak_bps)] if peak_bps else []


def sample_users(crowd: Crowd, count: int) -> tuple[Floats, Floats]:
    """This many users of each cluster before it moves, and the relative traffic of each."""
    # A Fibonacci spiral covers a Gaussian far more evenly than random points do.
    order, clusters = np.arange(count), len(crowd.clusters)
    spiral = np.sqrt(-2 * np.log((order + 0.5) / count)) * np.exp(1j * _GOLDEN_ANGLE * order)
    normals = np.tile(spiral, clusters).view(float).reshape(-1, 2)
    places_m = crowd.places_m(np.arange(clusters).repeat(count), normals)
    return places_m, np.repeat([each.share * each.appetite for each in crowd.clusters], count)


def portion_users(crowd: Crowd, portion: Portion) -> tuple[Floats, Floats]:
    """The sample users of a standing crowd who are in a portion, with their shares of its traffic.

    Those outside the crowd's own cell are drawn again, as its records are.
    """
    rng = np.random.default_rng(0)

    def draw(which: Ints) -> Floats:
        return crowd.places_m(which // _SAMPLE_USERS, rng.standard_normal((len(which), 2)))

    places_m, bits = sample_users(crowd, _SAMPLE_USERS)
    places_m = redrawn_inside(rng, portion.cell, places_m, draw)
    inside = contains(portion.area, places_m)
    return places_m[inside], bits[inside] / bits.sum()


class _SampleUsers:
    """The sample users of a moving crowd who pass through one cell while the crowd lasts."""

    def __init__(self, crowd: Crowd, motion: Motion, cell: Polygon) -> None:
        self._crowd, self._motion = crowd, motion
        places_m, bits = sample_users(crowd, _SAMPLE_USERS)
        start_s = min((step.start_s for step in crowd.steps), default=0.0)
        end_s = max((step.end_s for step in crowd.steps), default=0.0)
        area = crowd.portion.area if crowd.portion else cell
        enter_s, leave_s = np.clip(_crossing_times_s(places_m, motion, area), start_s, end_s)
        passing = (enter_s < leave_s) & (bits > 0)
        self._enter_s, self._leave_s = enter_s[passing], leave_s[passing]
        self._places_m, self._shares = places_m[passing], bits[passing] / bits.sum()

    def steps(self) -> list[Step]:
        if not len(self._shares):
            return []
        speed_mps, constant_steps = math.hypot(*self._motion.velocity_mps), []
        for step in self._crowd.steps:
            edges_s = _edges_s(step, speed_mps, self._enter_s.min(), self._leave_s.max())
            middles_s = (edges_s[:-1] + edges_s[1:]) / 2
            inside = self._cumulative_share(self._enter_s, middles_s) - self._cumulative_share(
                self._leave_s, middles_s
            )
            constant_steps += _constant_steps(step, edges_s, inside.round(12))
        return constant_steps

    def centre_m(self) -> complex:
        """Their mean position while they are in the cell."""
        halfway_m = self._places_m + self._motion.shifts_m((self._enter_s + self._leave_s) / 2)
        weights = self._shares * (self._leave_s - self._enter_s)
        return complex(*np.average(halfway_m, axis=0, weights=weights))

    def _cumulative_share(self, moments_s: Floats, times_s: Floats) -> Floats:
        """The share of the crowd whose entry in `moments_s` is before each of `times_s`."""
        order = moments_s.argsort()
        passed = np.append(0.0, self._shares[order].cumsum())
        return passed[moments_s[order].searchsorted(times_s)]


def _crossing_times_s(
    places_m: Floats, motion: Motion, cell: Polygon, margin_m: float = 0.0
) -> tuple[Floats, Floats]:
    """When each of the (n, 2) points enters the cell and leaves it, or infinity if it misses."""
    normals, limits_m = half_planes(cell)
    slack_m, outward_mps = limits_m + margin_m - places_m @ normals.T, normals @ motion.velocity_mps
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        crossings_s = motion.since_s + slack_m / outward_mps
    enter_s = crossings_s.max(axis=1, where=outward_mps < 0, initial=-np.inf)
    leave_s = crossings_s.min(axis=1, where=outward_mps > 0, initial=np.inf)
    misses = (enter_s >= leave_s) | ((outward_mps == 0) & (slack_m < 0)).any(axis=1)
    return np.where(misses, np.inf, enter_s), np.where(misses, np.inf, leave_s)


def _edges_s(
    step: Step, speed_mps: float = 0.0, from_s: float = -math.inf, to_s: float = math.inf
) -> Floats:
    """Edges that cut a step into equal pieces of nearly constant load, within the span."""
    from_s, to_s = max(from_s, step.start_s), min(to_s, step.end_s)
    if from_s >= to_s:
        return np.empty(0)
    length_s = step.end_s - step.start_s
    fewest = 1 if step.end_rate_bps is None else _PIECES_IN_A_RAMP
    pieces = max(fewest, math.ceil(length_s * speed_mps / _MAX_SHIFT_M))
    first, last = ((time_s - step.start_s) / length_s * pieces for time_s in (from_s, to_s))
    along = np.arange(math.floor(first), math.ceil(last) + 1) / pieces
    return np.interp(along, (0, 1), (step.start_s, step.end_s))


def _constant_steps(step: Step, edges_s: Floats, shares: Floats | float) -> list[Step]:
    rates_bps = step.rates_bps((edges_s[:-1] + edges_s[1:]) / 2) * shares
    constant_steps = zip(
        edges_s[:-1].tolist(), edges_s[1:].tolist(), rates_bps.tolist(), strict=True
    )
    return [
        Step(start_s, end_s, rate_bps, 0) for start_s, end_s, rate_bps in constant_steps if rate_bps
    ]
