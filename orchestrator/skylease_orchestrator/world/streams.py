"""Independent random streams, so that changing one part of a scenario leaves the rest as it was."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """They start above the streams that real data sets use."""

    CITY = 10
    CROWD = 11
    RECORDS = 12
    UAV = 13
    KINDS = 14
    STRATEGISTS = 15
    MOVING_RECORDS = 16
    OPERATOR = 17
    CELL_ON_WHEELS = 18


def stream(seed: int, purpose: Purpose, index: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, int(index))))


def seed_for(seed: int, purpose: Purpose, index: int) -> int:
    return int(stream(seed, purpose, index).integers(2**32))
