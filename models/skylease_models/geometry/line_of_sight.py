"""Which rays from a UAV to its users a wall blocks. Positions are complex: east + i·north."""

import math

import numpy as np

from skylease_models.base.arrays import Bools, Floats, Ints

USER_HEIGHT_M = 1.5


def unblocked(
    walls_m: np.typing.NDArray[np.complex128],
    heights_m: Floats,
    users_m: np.typing.NDArray[np.complex128],
    altitude_m: float,
) -> Bools:
    """Whether the ray to each user outdoors clears every wall, from a UAV above the origin.

    `walls_m` is (2, k): where each wall starts and ends, with its building on the left.

    This is an angular sweep: with the users sorted by bearing, each wall can block only one range
    of them. A descending ray is lowest where it leaves a building, so only the walls that face
    away from the UAV count.
    """
    starts_m, ends_m = walls_m
    cross_m2 = (starts_m.conj() * ends_m).imag
    if altitude_m < USER_HEIGHT_M:
        starts_m, ends_m = np.where(cross_m2 < 0, walls_m[::-1], walls_m)
        cross_m2 = np.abs(cross_m2)
    away = cross_m2 > 0
    starts_m, ends_m, cross_m2, heights_m = (
        a[away] for a in (starts_m, ends_m, cross_m2, heights_m)
    )
    bearings = np.angle(users_m)
    order = bearings.argsort()
    two_laps = np.concatenate([bearings[order], bearings[order] + math.tau])
    first, last = np.angle(starts_m), np.angle(ends_m)
    last += math.tau * (last < first - 1e-9)
    wall, ray = ranges(two_laps.searchsorted(first), two_laps.searchsorted(last, "right"))
    user = np.concatenate([order, order])[ray]
    # A ray meets the wall at this share of its length.
    share = cross_m2[wall] / np.maximum(
        (users_m[user].conj() * (ends_m - starts_m)[wall]).imag, 1e-30
    )
    blocked = (share <= 1) & (altitude_m + share * (USER_HEIGHT_M - altitude_m) < heights_m[wall])
    clear = np.ones(len(users_m), dtype=bool)
    clear[user[blocked]] = False
    return clear


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number in every range, each with the index of its range."""
    counts = np.maximum(stops - starts, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (starts - counts.cumsum() + counts)[which]
