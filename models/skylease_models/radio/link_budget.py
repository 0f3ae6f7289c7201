"""From path loss to SNR, and the paper's rate: one isotropic antenna, and no interference.

`sinr` has the links under any other radio.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Floats
from skylease_models.radio.parameters import Environment, Radio
from skylease_models.radio.path_loss import elevation_deg, free_space_db, los_probability

# Evenly spaced z-scores for log-normal shadowing. Over the wide NLOS spread, they are more accurate
# than the same number of Gauss-Hermite nodes.
_SHADOW_SCORES = np.linspace(-5.2, 5.2, 27)


@lru_cache(maxsize=16)
def link_states(radio: Radio) -> tuple[Floats, Floats]:
    """SNR per watt at 1 m, by (LOS or NLOS, shadowing level), and the share of each level."""
    environment = radio.environment
    scores = _SHADOW_SCORES if radio.shadowing else np.zeros(1)
    excess_db = np.array(
        [
            environment.excess_los_db + environment.deviation_los_db * scores,
            environment.excess_nlos_db + environment.deviation_nlos_db * scores,
        ]
    )
    loss_db = free_space_db(1.0, radio.carrier_hz) + excess_db
    shares = np.exp(-(scores**2) / 2)
    return radio.antenna_gain * 10 ** (-loss_db / 10) / radio.noise_w, shares / shares.sum()


def at_elevations(environment: Environment, states: Floats, elevation_deg: Floats) -> Floats:
    """The gains of `link_states`, with further axes that broadcast against these elevations."""
    states = states.reshape(*states.shape, *[1] * elevation_deg.ndim)
    if not (decay := environment.deviation_decay_per_deg):
        return states
    middle = states[:, states.shape[1] // 2, None]
    return np.asarray(middle * np.exp(np.log(states / middle) * np.exp(-decay * elevation_deg)))


def link_rate_bps(
    radio: Radio, ground_m: ArrayLike, altitude_m: ArrayLike, power_w: ArrayLike
) -> Floats:
    """w·log2(1 + SNR), averaged over LOS and NLOS. The arguments broadcast."""
    gains, shares = link_states(radio)
    spread = np.asarray(power_w) / (np.square(ground_m) + np.square(altitude_m))
    elevation = elevation_deg(ground_m, altitude_m)
    snr = at_elevations(radio.environment, gains, np.array(elevation, ndmin=spread.ndim)) * spread
    # Rounding 1 + SNR matters only far below a bit a second, and log is much quicker than log1p.
    nats = shares @ np.log(1 + snr).reshape(2, len(shares), -1)
    los_nats, nlos_nats = nats.reshape(2, *spread.shape)
    los = los_probability(radio.environment, elevation)
    return np.asarray(
        (nlos_nats + los * (los_nats - nlos_nats)) * (radio.bandwidth_hz / math.log(2))
    )
