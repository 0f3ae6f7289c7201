"""Fits a capacity curve of a few terms to the links of many users."""

import math

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.link_budget import at_elevations, link_states
from skylease_models.radio.parameters import Radio
from skylease_models.radio.path_loss import elevation_deg, los_probability

# Between microwatts and tens of watts, only these log gains come near an SNR of 1, where the rate
# bends. Beyond them it is nearly zero or nearly linear, and one bin at each end is enough.
_BENDING_LOG_GAINS = (-8.0, 20.0)
_BINS = 8
_FINE_BINS = 14


def capacity_curve(
    radio: Radio, ground_m: Floats, altitude_m: float, users: Floats
) -> CapacityCurve:
    """The mean link rate of `users` (relative numbers) at these ground distances, at any power."""
    gains, shares = link_states(radio)
    elevation = elevation_deg(ground_m, altitude_m)
    los = los_probability(radio.environment, elevation)
    gains = at_elevations(radio.environment, gains, elevation)
    log_gains = np.log(gains) - np.log(ground_m**2 + altitude_m**2)
    weights = np.array([los * users, (1 - los) * users])[:, None] * shares[:, None]
    return condensed_curve(radio, log_gains.ravel(), weights.ravel() / users.sum())


def condensed_curve(radio: Radio, log_gains: Floats, weights: Floats) -> CapacityCurve:
    """A curve of a few terms for many links, whose weights sum to 1."""
    bins = _FINE_BINS if radio.shadowing or radio.modem else _BINS
    nodes, masses = _condense(log_gains, weights, bins)
    gains = tuple(map(math.exp, nodes))
    return CapacityCurve(radio.bandwidth_hz, gains, tuple(masses), radio.modem)


def _condense(values: Floats, weights: Floats, bins: int) -> tuple[list[float], list[float]]:
    """Two-point Gaussian quadrature for each bin, which keeps its mass, mean, variance and skew.

    The bin's mean alone would understate capacity at low power, where rate is convex in log gain.
    """
    low = max(float(values.min()), _BENDING_LOG_GAINS[0])
    width = max(min(float(values.max()), _BENDING_LOG_GAINS[1]) - low, 1e-6) / bins
    bin_of = np.clip((values - low) / width, 0, bins - 1).astype(np.intp)
    offsets = values - (low + width * bin_of)
    sums = []
    for _ in range(4):
        sums.append(np.bincount(bin_of, weights).tolist())
        weights = weights * offsets
    nodes, masses = [], []
    for index, (mass, *moments) in enumerate(zip(*sums, strict=True)):
        if mass < 1e-15:
            continue
        mean, square, cube = (moment / mass for moment in moments)
        centre, variance = low + width * index + mean, square - mean**2
        if variance < 1e-6:
            nodes.append(centre)
            masses.append(mass)
            continue
        shift = (cube - 3 * mean * variance - mean**3) / (2 * variance)
        reach = math.sqrt(variance + shift**2)
        nodes += [centre + shift - reach, centre + shift + reach]
        masses += [mass * (1 + shift / reach) / 2, mass * (1 - shift / reach) / 2]
    return nodes, masses
