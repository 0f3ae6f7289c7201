"""The paper's channel: free-space loss, plus an excess that depends on line of sight.

The links here have one isotropic antenna, Shannon's rate and no interference. `downlink` has more.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.arrays import Floats
from skylease_models.capacity import CapacityCurve
from skylease_models.environments import Environment, Radio

_LIGHT_M_S = 299_792_458.0

# Evenly spaced standard scores. Across the wide NLOS spread a rate bends too sharply for the
# same number of Gauss-Hermite nodes.
_SHADOW_SCORES = np.linspace(-5.2, 5.2, 27)

# Between microwatts and tens of watts, only these log gains come near an SNR of 1, where the rate
# bends. Beyond them it is nearly zero or nearly linear, and one bin at each end is enough.
_BENDING_LOG_GAINS = (-8.0, 20.0)
_BINS = 8
_FINE_BINS = 14


def elevation_deg(ground_m: ArrayLike, altitude_m: ArrayLike) -> Floats:
    """The angle at which a user sees the UAV."""
    return np.asarray(np.arctan2(altitude_m, ground_m) * (180 / math.pi))


def los_probability(environment: Environment, elevation_deg: ArrayLike) -> Floats:
    """P_LOS = 1 / (1 + a·exp(−b(φ − a)))."""
    a, b = environment.a, environment.b
    return np.asarray(1 / (1 + a * np.exp(b * (a - np.asarray(elevation_deg)))))


def free_space_db(distance_m: ArrayLike, carrier_hz: float) -> Floats:
    """20·log10(4π·f·distance / c)."""
    return np.asarray(20 * np.log10(4 * math.pi * carrier_hz / _LIGHT_M_S * np.asarray(distance_m)))


def link_rate_bps(
    radio: Radio, ground_m: ArrayLike, altitude_m: ArrayLike, power_w: ArrayLike
) -> Floats:
    """w·log2(1 + SNR), averaged over LOS and NLOS. The arguments broadcast."""
    gains, shares = link_states(radio)
    spread = np.asarray(power_w) / (np.square(ground_m) + np.square(altitude_m))
    snr = np.multiply.outer(gains, spread)
    # Rounding 1 + SNR matters only far below a bit a second, and log is much quicker than log1p.
    nats = shares @ np.log(1 + snr).reshape(2, len(shares), -1)
    clear, blocked = nats.reshape(2, *spread.shape)
    los = los_probability(radio.environment, elevation_deg(ground_m, altitude_m))
    return np.asarray((blocked + los * (clear - blocked)) * (radio.bandwidth_hz / math.log(2)))


def best_elevation_deg(environment: Environment) -> float:
    """The elevation of the edge user that gives the widest coverage for a given path loss."""
    # Every angle is tried, because high-rise has a second, worse optimum.
    angles_deg = np.arange(0, 90, 0.002)
    los = los_probability(environment, angles_deg)
    excess_db = los * environment.excess_los_db + (1 - los) * environment.excess_nlos_db
    radius = np.cos(np.radians(angles_deg)) * 10 ** (-excess_db / 20)
    return float(angles_deg[radius.argmax()])


def capacity_curve(
    radio: Radio, ground_m: Floats, altitude_m: float, users: Floats
) -> CapacityCurve:
    """The mean link rate of `users` (relative numbers) at these ground distances, at any power."""
    gains, shares = link_states(radio)
    los = los_probability(radio.environment, elevation_deg(ground_m, altitude_m))
    log_gains = np.log(gains)[..., None] - np.log(ground_m**2 + altitude_m**2)
    weights = np.array([los * users, (1 - los) * users])[:, None] * shares[:, None]
    return condensed_curve(radio, log_gains.ravel(), weights.ravel() / users.sum())


def condensed_curve(radio: Radio, log_gains: Floats, weights: Floats) -> CapacityCurve:
    """A curve of a few terms for many links, whose weights sum to 1."""
    bins = _FINE_BINS if radio.shadowing or radio.modem else _BINS
    nodes, masses = _condense(log_gains, weights, bins)
    gains = tuple(map(math.exp, nodes))
    return CapacityCurve(radio.bandwidth_hz, gains, tuple(masses), radio.modem)


@lru_cache(maxsize=16)
def link_states(radio: Radio) -> tuple[Floats, Floats]:
    """SNR per watt at 1 m, by (LOS or NLOS, shadowing level), and the share of each level."""
    place = radio.environment
    scores = _SHADOW_SCORES if radio.shadowing else np.zeros(1)
    excess_db = np.array(
        [
            place.excess_los_db + place.deviation_los_db * scores,
            place.excess_nlos_db + place.deviation_nlos_db * scores,
        ]
    )
    loss_db = free_space_db(1.0, radio.carrier_hz) + excess_db
    shares = np.exp(-(scores**2) / 2)
    return radio.antenna_gain * 10 ** (-loss_db / 10) / radio.noise_w, shares / shares.sum()


def _condense(values: Floats, weights: Floats, bins: int) -> tuple[list[float], list[float]]:
    """Two weighted values for each bin, which keep its mass, mean, variance and skew.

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
