"""A UAV's antenna, after 3GPP TR 38.901: one element that points down, or a square array of them.

The array is level, and its elements are half a wavelength apart. Directions are unit vectors from
the UAV, and the array factor depends only on their east and north components.

The element is round, so off its axes it exceeds TR 38.901's: by up to 4 dB at θ = 75°, and 9.5 dB
near the horizon.
"""

import math
from functools import cache

import numpy as np

from skylease_models.base.arrays import Floats

_PEAK_DBI = 8.0
_BEAMWIDTH_DEG = 65.0
_FLOOR_DB = 30.0


def element_gain_db(off_axis_deg: Floats) -> Floats:
    """8 − min(12(θ/65°)², 30) dBi, where θ is measured from straight down."""
    return _PEAK_DBI - np.minimum(12 * (off_axis_deg / _BEAMWIDTH_DEG) ** 2, _FLOOR_DB)


def mean_beam(size: int, steered: Floats, airtime_shares: Floats) -> Floats:
    """The pattern of an array that is steered in (..., k, 2) directions for these shares of time.

    The gain of one beam is a product of two Fejér kernels, each of which is a dot product of
    harmonics. So the mean of any number of beams is one small matrix.
    """
    east, north = _harmonics(size, steered)
    return np.asarray(np.swapaxes(east * airtime_shares[:, None], -1, -2) @ north)


def array_gain(beam: Floats, toward: Floats) -> Floats:
    """A `mean_beam`'s gain over one element in (..., n, 2) directions, as a ratio."""
    east, north = _harmonics((beam.shape[-1] + 1) // 2, toward)
    return np.asarray(np.maximum(np.einsum("...i,...i->...", east @ beam, north), 0.0))


def _harmonics(size: int, directions: Floats) -> Floats:
    """h(u) for each axis, such that h(u)·h(v) = |Σ exp(iπk(u − v))|² / size."""
    angles = math.pi * directions.reshape(-1, 2).T.ravel()
    # Single precision is exact to 60 dB below the peak, and its sines are many times quicker.
    phases = (np.arange(1.0, size)[:, None] * angles).astype(np.float32)
    waves = np.ones((2 * size - 1, len(angles)), np.float32)
    np.cos(phases, out=waves[1:size])
    np.sin(phases, out=waves[size:])
    harmonics = (waves * _scales(size)).T.copy()
    return np.asarray(harmonics.reshape(2, *directions.shape[:-1], 2 * size - 1))


@cache
def _scales(size: int) -> Floats:
    scales = np.sqrt(2 * (1 - np.arange(1, size) / size))
    return np.concatenate([[1.0], scales, scales])[:, None]
