"""How much a load comes and goes, beyond the sampling noise of its records.

A real cell's load has bursts that last for many records, and are mostly gone within minutes. To a
forecast that knows only the sampling noise, each looks like a ramp or a lasting level shift.
"""

import math
from itertools import pairwise
from statistics import median

import numpy as np

from skylease_models.base.arrays import Floats

_STEPS_IN_A_MEAN = 3
# Noise alone seldom moves such a mean by this many of its deviations, from trough to peak.
_LEAST_SWING = 5.0


def swing_bps(loads_bps: Floats, noises_bps: Floats) -> float:
    """The median change from a peak to the next trough, or back, given each load's sampling noise.

    It is 0 until the load has turned twice, so one crowd that comes and goes has none.
    """
    steps = _STEPS_IN_A_MEAN
    if len(loads_bps) < steps or not loads_bps.any():
        return 0.0
    # The variance is in proportion to the load, so its square root has one deviation throughout.
    deviation = math.sqrt(noises_bps @ noises_bps / loads_bps.sum() / steps) / 2
    roots = np.sqrt(np.convolve(loads_bps, np.full(steps, 1 / steps), "valid"))
    turns = _turning_points(roots.tolist(), _LEAST_SWING * deviation)
    return median([abs(a * a - b * b) for a, b in pairwise(turns)] or [0.0])


def _turning_points(values: list[float], least: float) -> list[float]:
    """The peaks and troughs from which the values move by more than `least` on both sides."""
    turns, direction = [], 0
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value > low + least:
            turns.append(low)
            direction, high = 1, value
        elif direction >= 0 and value < high - least:
            turns.append(high)
            direction, low = -1, value
    return turns[1:]  # Nothing is known of what led to the first.
