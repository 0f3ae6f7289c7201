"""Which cell each hovering UAV serves within one minute, and which of its users.

Relief is counted by the minute, so a UAV that has cleared one cell's excess may turn to another.
That takes a new round of hiring, in which it is off air.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints
from skylease_models.traffic.records import Records

_SHORTEST_S = 1.0
# A UAV is first dealt what it should carry, and then up to this multiple from what nobody has.
_MOST_DEALT = 1.25


class OpenMinute(NamedTuple):
    """The part of the minute in which a UAV hovers."""

    start_s: float
    end_s: float
    cell: int | None
    """The one that has hired it, if any."""


class AirtimeSpan(NamedTuple):
    uav: int
    cell: int
    start_s: float
    end_s: float


def share_airtime(
    slots: Sequence[OpenMinute],
    rates_bps: Floats,
    wanted_bits: Floats,
    hiring_s: float,
    favour: Floats | float = 1.0,
) -> list[AirtimeSpan]:
    """In order of time for each UAV. `rates_bps` and `favour` are (UAVs, cells).

    Next always comes whichever UAV and cell carry most for each second that they take, hiring
    included, times its `favour`. If that meets every want, each UAV stays on air for its last cell.
    """
    free_s, ends_s = np.array([(slot.start_s, slot.end_s) for slot in slots]).T
    left_bits, cells = wanted_bits.copy(), np.arange(len(wanted_bits))
    delays_s = hiring_s * np.array(
        [(cells != slot.cell) & (slot.cell is not None) for slot in slots]
    )
    spans: list[AirtimeSpan] = []
    while True:
        open_s = (ends_s - free_s)[:, None] - delays_s
        lengths_s = np.minimum((left_bits / rates_bps.clip(1)).clip(_SHORTEST_S), open_s)
        paces_bps = rates_bps * lengths_s / (lengths_s + delays_s).clip(1e-9)
        paces_bps *= favour * ((open_s >= _SHORTEST_S) & (left_bits > 1))
        uav, cell = divmod(int(paces_bps.argmax()), len(cells))
        if paces_bps[uav, cell] <= 1:
            break
        start_s = float(free_s[uav] + delays_s[uav, cell])
        free_s[uav] = min(start_s + lengths_s[uav, cell], ends_s[uav])
        left_bits[cell] -= rates_bps[uav, cell] * lengths_s[uav, cell]
        delays_s[uav] = hiring_s * (cells != cell)
        spans.append(AirtimeSpan(uav, cell, start_s, float(free_s[uav])))
    if (left_bits <= 1).all():
        for index in {span.uav: index for index, span in enumerate(spans)}.values():
            spans[index] = spans[index]._replace(end_s=slots[spans[index].uav].end_s)
    return spans


def deal_records(
    records: Records, spans: Sequence[AirtimeSpan], points_m: Floats, rates_bps: Floats
) -> list[Ints]:
    """The records of one cell for each of its spans, which have these points and rates.

    The nearest pairs come first, so parts are compact and keep out of each other's beams.
    """
    edges_s = np.array([(span.start_s, span.end_s) for span in spans])
    in_time = (edges_s[:, :1] <= records.time_s) & (records.time_s < edges_s[:, 1:])
    away_m = np.linalg.norm(records.xy_m - points_m[:, None, :2], axis=2)
    pairs = np.argwhere(in_time)[away_m[in_time].argsort(kind="stable")].tolist()
    full_bits = rates_bps * np.diff(edges_s).ravel()
    left_bits, dealt = records.bits.tolist(), np.zeros(in_time.shape, dtype=bool)
    for share in (1.0, _MOST_DEALT - 1):
        room_bits = (share * full_bits).tolist()
        for span, record in pairs:
            if room_bits[span] > 0 and left_bits[record] > 0:
                taken_bits = min(room_bits[span], left_bits[record])
                room_bits[span] -= taken_bits
                left_bits[record] -= taken_bits
                dealt[span, record] = True
    return [np.flatnonzero(its) for its in dealt]
