"""A predictor of your own: from a learning window's records to a traffic density.

It has a module to itself, so that UAVs, which load the other two, go without NumPy.
"""

import numpy as np
from numpy.typing import NDArray

from skylease_models import Forecast, Predictor, Records

Floats = NDArray[np.float64]


class KernelDensity(Predictor):
    """Spreads each record's rate over a Gaussian kernel."""

    def fit(self, records: Records, *, window_s: float, cell: object, seed: int) -> Forecast:
        return Kernels(records.xy_m, records.bits / window_s)


class Kernels(Forecast):
    WIDTH_M = 15.0

    def __init__(self, xy_m: Floats, rates_bps: Floats) -> None:
        self.xy_m, self.rates_bps = xy_m, rates_bps

    def density(self, xy_m: Floats, pixel_m: float) -> Floats:
        variance_m2 = max(self.WIDTH_M, pixel_m) ** 2
        squares_m2 = ((xy_m[:, None] - self.xy_m) ** 2).sum(axis=2)
        kernels = np.exp(-squares_m2 / (2 * variance_m2)) / (2 * np.pi * variance_m2)
        return np.asarray(kernels @ self.rates_bps)
