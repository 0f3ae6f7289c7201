"""How fast each crowd is moving, by a regression of its records' positions on their times."""

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.raster import connected
from skylease_models.traffic.demand import Demand

# A crowd is a connected set of squares that each hold a few records.
_SQUARE_M, _MOST_SQUARES, _FEWEST_IN_A_SQUARE = 40.0, 64, 3
_FEWEST_IN_A_CROWD = 30
# A velocity counts once it is this many standard errors from zero.
_STANDARD_ERRORS = 4.0


def velocities_mps(demand: Demand) -> Floats:
    """The velocity (n, 2) of each user's crowd. It is 0 where movement is not significant."""
    velocities = np.zeros_like(demand.xy_m)
    if len(demand) < _FEWEST_IN_A_CROWD:
        return velocities
    for members in _crowds(demand.xy_m):
        time_s, xy_m = demand.time_s[members], demand.xy_m[members]
        time_s, xy_m = time_s - time_s.mean(), xy_m - xy_m.mean(axis=0)
        if not (spread_s2 := time_s @ time_s):
            continue
        velocity = time_s @ xy_m / spread_s2
        variances = np.square(xy_m - time_s[:, None] * velocity).mean(axis=0) / spread_s2
        if np.sum(velocity**2 / (variances + 1e-12)) > _STANDARD_ERRORS**2:
            velocities[members] = velocity
    return velocities


def moved(demand: Demand, velocities: Floats, time_s: Floats | float) -> Demand:
    """The same users, where their crowds will have taken them by a time, or by a time for each."""
    xy_m = demand.xy_m + velocities * (time_s - demand.time_s)[:, None]
    return Demand(demand.time_s, xy_m, demand.rates_bps)


def _crowds(xy_m: Floats) -> list[Ints]:
    low_m = xy_m.min(axis=0)
    square_m = max(_SQUARE_M, float((xy_m.max(axis=0) - low_m).max()) / _MOST_SQUARES)
    column, row = ((xy_m - low_m) // square_m).astype(np.intp).T
    shape = int(row.max()) + 1, int(column.max()) + 1
    counts = np.bincount(row * shape[1] + column, minlength=shape[0] * shape[1]).reshape(shape)
    busy, crowds = counts >= _FEWEST_IN_A_SQUARE, []
    while counts[busy].sum() >= _FEWEST_IN_A_CROWD:
        crowd = connected(busy, *divmod(int((counts * busy).argmax()), shape[1]))
        busy &= ~crowd
        if counts[crowd].sum() >= _FEWEST_IN_A_CROWD:
            crowds.append(np.flatnonzero(crowd[row, column]))
    return crowds
