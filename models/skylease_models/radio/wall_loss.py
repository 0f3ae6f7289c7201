"""What a user indoors loses: 3GPP TR 38.901's low-loss model of building penetration, at its mean.

As there, the loss belongs to the user, and is the same from every transmitter. The standard draws a
user's depth from 0 to 25 m. Here it is the distance to the nearest outer wall, up to that limit.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from skylease_models.base.arrays import Floats

if TYPE_CHECKING:
    from skylease_models.geometry.buildings import BuildingMap

_DB_PER_M = 0.5
_DEEPEST_M = 25.0
# A search for a service point asks again and again about the same few sets of users.
_USER_SETS_KEPT = 16


def outer_wall_db(carrier_hz: float) -> float:
    """The loss at a wall that is 30% glass and 70% concrete."""
    carrier_ghz = carrier_hz / 1e9
    glass_db, concrete_db = 2 + 0.2 * carrier_ghz, 5 + 4 * carrier_ghz
    return 5 - 10 * math.log10(0.3 * 10 ** (-glass_db / 10) + 0.7 * 10 ** (-concrete_db / 10))


def penetration_gain(buildings: "BuildingMap", carrier_hz: float, xy_m: Floats) -> Floats:
    """The share of a signal that reaches each of (n, 2) users, which is 1 outdoors."""
    return _gain(buildings, carrier_hz, np.asarray(xy_m, dtype=float).tobytes())


@lru_cache(_USER_SETS_KEPT)
def _gain(buildings: "BuildingMap", carrier_hz: float, packed_xy_m: bytes) -> Floats:
    depths_m = buildings.depth_m(np.frombuffer(packed_xy_m).reshape(-1, 2))
    loss_db = outer_wall_db(carrier_hz) + _DB_PER_M * np.minimum(depths_m, _DEEPEST_M)
    gain = np.where(np.isnan(depths_m), 1.0, 10 ** (-loss_db / 10))
    gain.flags.writeable = False
    return gain
