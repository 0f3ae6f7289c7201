"""How fast each crowd is moving, by a regression of its records' positions on their times.

A crowd's mean also moves when one side of it fills or drains. Taking that velocity out would blur
the crowd, so a velocity counts only if taking it out makes early and late records overlap more.
"""

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints
from skylease_models.geometry.raster import connected
from skylease_models.traffic.demand import Demand

# A crowd is a connected set of squares that each hold a few records.
_SQUARE_M, _MOST_SQUARES, _FEWEST_IN_A_SQUARE = 40.0, 64, 3
_FEWEST_IN_A_CROWD = 30
# A velocity counts once it is this many standard errors from zero.
_STANDARD_ERRORS = 4.0
_OVERLAP_SQUARE_M = 20.0


def velocities_mps(demand: Demand) -> Floats:
    """The velocity (n, 2) of each user's crowd. It is 0 where movement is not significant."""
    velocities = np.zeros_like(demand.xy_m)
    if len(demand) < _FEWEST_IN_A_CROWD:
        return velocities
    columns_m = demand.xy_m.T.copy()  # Sums along rows are many times quicker.
    for members in _crowds(columns_m):
        time_s, xy_m, count = demand.time_s[members], columns_m.take(members, axis=1), len(members)
        time_s -= time_s.sum() / count
        xy_m -= xy_m.sum(axis=1, keepdims=True) / count
        if not (spread_s2 := time_s @ time_s):
            continue
        velocity = xy_m @ time_s / spread_s2
        variances = np.square(xy_m - velocity[:, None] * time_s).sum(axis=1) / (count * spread_s2)
        is_significant = velocity**2 @ (1 / (variances + 1e-12)) > _STANDARD_ERRORS**2
        unmoved_m = xy_m - velocity[:, None] * time_s
        if is_significant and _overlap(unmoved_m, time_s > 0) > _overlap(xy_m, time_s > 0):
            velocities[members] = velocity
    return velocities


def moved(demand: Demand, velocities: Floats, time_s: Floats | float) -> Demand:
    """The same users, where their crowds will have taken them by a time, or by a time for each."""
    xy_m = demand.xy_m + velocities * (time_s - demand.time_s)[:, None]
    return Demand(demand.time_s, xy_m, demand.rates_bps)


def _overlap(columns_m: Floats, is_late: Bools) -> int:
    """How many pairs of an early and a late record share a square."""
    squares = np.floor(columns_m.T / _OVERLAP_SQUARE_M) @ (2.0**26, 1.0)
    distinct, square_of = np.unique(squares, return_inverse=True)
    early, late = (
        np.bincount(square_of[half], minlength=len(distinct)) for half in (~is_late, is_late)
    )
    return int(early @ late)


def _crowds(columns_m: Floats) -> list[Ints]:
    """The members of each crowd, among (2, n) positions."""
    offsets_m = columns_m - columns_m.min(axis=1, keepdims=True)
    square_m = max(_SQUARE_M, float(offsets_m.max()) / _MOST_SQUARES)
    column, row = (offsets_m / square_m).astype(np.intp)
    shape = int(row.max()) + 1, int(column.max()) + 1
    square_of = row * shape[1] + column
    counts = np.bincount(square_of, minlength=shape[0] * shape[1]).reshape(shape)
    counts *= counts >= _FEWEST_IN_A_SQUARE
    crowds = []
    while counts.sum() >= _FEWEST_IN_A_CROWD:
        crowd = connected(counts > 0, *divmod(int(counts.argmax()), shape[1]))
        if counts[crowd].sum() >= _FEWEST_IN_A_CROWD:
            crowds.append(np.flatnonzero(crowd.take(square_of)))
        counts[crowd] = 0
    return crowds
