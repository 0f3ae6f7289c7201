"""Each station's load before a run starts, for a forecaster to learn from."""

import math
from dataclasses import dataclass

import numpy as np

from skylease_data.rows import Rows
from skylease_data.traffic.sample_and_hold import spread
from skylease_models.base.arrays import Bools, Floats, Ints

MAX_HISTORY_S = 28 * 86400.0
MAX_SAMPLES = 4032

_RECORDS_STEP_S = 60.0
# Each divides a day, so that a sample has the same time of day on every day.
_COARSER_STEPS_S = (1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600)


@dataclass(frozen=True, eq=False)
class LoadHistory:
    """Mean rates over steps of `step_s`, oldest first, with NaN for gaps. They end at time 0."""

    step_s: float
    rates_bps: Floats


@dataclass(frozen=True, eq=False)
class Past:
    """The rows that end by the start. Times count from the start, and so are negative."""

    station_of: Ints
    time_s: Floats
    bits: Floats
    interval_s: float
    are_records: bool

    @classmethod
    def of(cls, rows: Rows, selected: Bools, station_at: Ints, start_s: float) -> "Past":
        """`station_at` gives the station of each of `rows.points`."""
        time_s, interval_s, are_records = rows.time_s - start_s, rows.interval_s, not rows.places
        if rows.held_s is not None:
            held = np.flatnonzero(selected & (time_s < 0) & (time_s >= -MAX_HISTORY_S))
            step_s = _RECORDS_STEP_S if are_records else interval_s
            end_s = np.minimum(time_s[held] + rows.held_s[held], 0)
            span, begin_s, length_s = spread(time_s[held], end_s, step_s)
            slot_s, rates_bps = np.floor(begin_s / step_s + 1e-9) * step_s, rows.bits / rows.held_s
            station_of = station_at[rows.point_of[held[span]]]
            return cls(station_of, slot_s, rates_bps[held[span]] * length_s, step_s, are_records)
        # A total's timestamp may be a little late. A record has no length unless times are coarse.
        lasts_s = interval_s * (interval_s > 1) if are_records else 0.97 * interval_s
        kept = selected & (time_s < 0) & (time_s + lasts_s <= 0) & (time_s >= -MAX_HISTORY_S)
        station_of = station_at[rows.point_of[kept]]
        return cls(station_of, time_s[kept], rows.bits[kept], interval_s, are_records)

    def history(self, station: int) -> LoadHistory:
        """One station's load. A time with no total is a gap, and a time with no record is idle."""
        own = self.station_of == station
        time_s, bits, slot_s = self.time_s[own], self.bits[own], self.interval_s
        if not own.any():
            return LoadHistory(slot_s, np.empty(0))
        if self.are_records:
            slot_s *= math.ceil(_RECORDS_STEP_S / slot_s)
            end_s, slots = 0.0, np.ceil(-time_s / slot_s).astype(np.intp) - 1
            count = math.ceil(-self.time_s.min() / slot_s)
            rates_bps = np.bincount(slots, bits, minlength=count) / slot_s
        else:
            # The last whole interval ends before the start, if the start is within an interval.
            end_s = -float(np.quantile((-time_s + 0.03 * slot_s) % slot_s, 0.5, method="lower"))
            end_s = 0.0 if end_s > -0.06 * slot_s else end_s + 0.03 * slot_s
            slots = np.maximum(np.round((end_s - time_s) / slot_s).astype(np.intp) - 1, 0)
            rates_bps = np.where(np.bincount(slots) > 0, np.bincount(slots, bits) / slot_s, np.nan)
        return _resampled(rates_bps[::-1], slot_s, end_s)


def _resampled(rates_bps: Floats, slot_s: float, end_s: float) -> LoadHistory:
    """From slots that end at `end_s` to steps that end at 0. Each is the mean of what is known."""
    span_s = len(rates_bps) * slot_s
    steps_s = [slot_s, *(step_s for step_s in _COARSER_STEPS_S if step_s > slot_s)]
    step_s = float(next(each for each in steps_s if span_s / each <= MAX_SAMPLES + 1))
    edges_s = step_s * np.arange(-min(math.ceil(span_s / step_s - 1e-9), MAX_SAMPLES), 1)
    slot_edges_s = end_s + slot_s * np.arange(-len(rates_bps), 1)
    total, known = (
        np.diff(np.interp(edges_s, slot_edges_s, np.append(0, np.cumsum(each))))
        for each in (np.nan_to_num(rates_bps), np.isfinite(rates_bps))
    )
    return LoadHistory(step_s, total / np.where(known > 1e-6, known, np.nan))
