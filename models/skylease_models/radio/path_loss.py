"""The paper's path loss: that of free space, plus an excess that depends on line of sight."""

import math

import numpy as np
from numpy.typing import ArrayLike

from skylease_models.base.arrays import Floats
from skylease_models.radio.parameters import Environment

_LIGHT_M_S = 299_792_458.0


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


def best_elevation_deg(environment: Environment) -> float:
    """The elevation of the edge user that gives the widest coverage for a given path loss."""
    # Every angle is tried, because high-rise has a second, worse optimum.
    angles_deg = np.arange(0, 90, 0.002)
    los = los_probability(environment, angles_deg)
    excess_db = los * environment.excess_los_db + (1 - los) * environment.excess_nlos_db
    radius = np.cos(np.radians(angles_deg)) * 10 ** (-excess_db / 20)
    return float(angles_deg[radius.argmax()])
