"""A run's buildings, ready to be filled on a map."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from skylease_orchestrator.trace.header import Header

Ring = Sequence[tuple[float, float]]


class Footprint(NamedTuple):
    rings_m: list[Ring]
    """The outline, anticlockwise, and then any holes, clockwise.

    Many footprints can then be filled as one shape: overlaps stay filled, and courtyards open.
    """
    height_m: float


def footprints(header: Header) -> list[Footprint]:
    return [Footprint(wound(each.rings_m), each.height_m) for each in header.buildings or ()]


def wound(rings: Sequence[Ring]) -> list[Ring]:
    return [_wound(ring, index == 0) for index, ring in enumerate(rings)]


def _wound(ring: Ring, anticlockwise: bool) -> Ring:
    is_anticlockwise = sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(ring)) > 0
    corners = ring if is_anticlockwise == anticlockwise else reversed(ring)
    return [(round(x_m, 1), round(y_m, 1)) for x_m, y_m in corners]
