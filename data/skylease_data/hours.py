"""Which of a table's rows fall in the chosen hours."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skylease_data.errors import InputError
from skylease_data.rows import Rows
from skylease_data.series import mean_series, regular_series
from skylease_data.settings import SURGE, DataSettings
from skylease_data.surges import detect_surges
from skylease_data.traffic.sample_and_hold import spread
from skylease_models.base.arrays import Bools, Floats, Ints

_SURGE_BIN_S = 300.0
_PIECE_S = 10.0
_MOST_PIECES = 2_000_000


class Kept(NamedTuple):
    """Pieces of traffic: the row that each is from, its time from the start, and its bits."""

    rows: Ints
    time_s: Floats
    bits: Floats


def find_start_s(settings: DataSettings, rows: Rows, selected: Bools) -> float:
    """The time that `start` stands for. A surge is sought in the selected rows."""
    if settings.start is None and rows.tracks and rows.tracks.span_days:
        advice = f"choose another with {rows.table.option('start')}"
        rows.table.note(f"its tracks span days, so their busiest time is taken; {advice}")
        return rows.tracks.busiest_s(selected, settings.hours * 3600)
    if settings.start is None:
        return float(rows.time_s.min(where=selected, initial=np.inf))
    if not (surge := SURGE.fullmatch(settings.start)):
        return rows.clock.read(settings.start, settings, rows.table.option("start"))
    name, time_s, bits = rows.table.name, rows.time_s[selected], rows.bits[selected]
    bin_s = None if rows.places else max(_SURGE_BIN_S, rows.interval_s)
    if rows.held_s is not None:
        held_s, step_s = rows.held_s[selected], bin_s or rows.interval_s
        spans, absent = (time_s, time_s + held_s), 0.0 if rows.tracks else np.nan
        series = mean_series(name, *spans, bits / held_s, rows.clock, step_s, absent)
    else:
        series = regular_series(name, time_s, bits, rows.clock, step_s=rows.interval_s, bin_s=bin_s)
    surges, rank = detect_surges(series).surges, int(surge[1] or 1)
    if rank > len(surges):
        raise InputError(
            f"{rows.table.option('start')}: {settings.start!r} asks for surge {rank}, "
            f"but the selected traffic of {rows.table.name} has {len(surges)}"
        )
    return surges[rank - 1].start_s


def in_hours(
    rows: Rows,
    selected: Bools,
    start_s: float,
    duration_s: float,
    seed: int,
    cell_at: Callable[[Floats], Ints],
) -> Kept:
    """The selected traffic that falls in a window.

    People cross borders between their fixes, so `cell_at` gives the selected cell of each of some
    points, or -1.
    """
    if tracks := rows.tracks:
        cell_of = np.full(len(selected), -1)
        cell_of[selected] = cell_at(rows.points[selected])
        kept = Kept(*tracks.records(rows.table.name, rows.bits, cell_of, start_s, duration_s))
        if len(kept.rows):
            within = cell_at(tracks.at(kept.rows, kept.time_s + start_s)) >= 0
            kept = Kept(kept.rows[within], kept.time_s[within], kept.bits[within])
    elif rows.held_s is None:
        kept = _whole_rows(rows, selected, start_s, duration_s, seed)
    else:
        kept = _held_pieces(rows, rows.held_s, selected, start_s, duration_s)
    if not len(kept.rows):
        raise InputError(
            f"{rows.table.option('start')}: {rows.table.name} has no traffic in the "
            f"{duration_s:g} s from {rows.clock.iso(start_s)}; "
            f"its rows run from {rows.span(selected)}"
        )
    return _merged(rows, kept) if rows.places and rows.are_parts else kept


def _whole_rows(rows: Rows, selected: Bools, start_s: float, duration_s: float, seed: int) -> Kept:
    interval_s = rows.interval_s
    near = (rows.time_s > start_s - 2 * interval_s) & (
        rows.time_s < start_s + duration_s + interval_s
    )
    kept = np.flatnonzero(selected & near)
    time_s = rows.time_s[kept] - start_s
    if rows.places is None:
        if interval_s > 1:
            # As in the paper, a record with a coarse time gets a random moment in its interval.
            time_s += np.random.default_rng(seed).uniform(0, interval_s, len(kept))
        begun = time_s >= 0
    else:
        # Timestamps that are a little early or late must not make a place's intervals overlap.
        phase_s = np.quantile(time_s % interval_s, 0.5, method="lower") if len(kept) else 0.0
        time_s = np.round((time_s - phase_s) / interval_s) * interval_s + phase_s
        begun = time_s + interval_s > 0
    within = begun & (time_s < duration_s)
    return Kept(kept[within], time_s[within], rows.bits[kept[within]])


def _held_pieces(
    rows: Rows, held_s: Floats, selected: Bools, start_s: float, duration_s: float
) -> Kept:
    """Each rate, spread over the time that it holds, so that a long one is not a burst."""
    time_s = rows.time_s - start_s
    kept = np.flatnonzero(selected & (time_s + held_s > 0) & (time_s < duration_s))
    spans_s = np.clip([time_s[kept], time_s[kept] + held_s[kept]], 0, duration_s)
    piece_s = max(_PIECE_S, float(np.diff(spans_s, axis=0).sum()) / _MOST_PIECES)
    step_s = rows.interval_s if rows.places else piece_s
    span, begin_s, length_s = spread(spans_s[0], spans_s[1], step_s)
    bits = (rows.bits[kept] / held_s[kept])[span] * length_s
    if rows.places:  # A total covers a whole step, of which the window may hold only a part.
        begin_s = np.floor(begin_s / step_s + 1e-9) * step_s
        bits *= step_s / np.minimum(step_s, duration_s - begin_s)
    return Kept(kept[span], begin_s, bits)


def _merged(rows: Rows, kept: Kept) -> Kept:
    """One total for each place and interval."""
    slots = np.round((kept.time_s - kept.time_s.min()) / rows.interval_s).astype(np.intp)
    keys = rows.point_of[kept.rows] * (slots.max() + 1) + slots
    _, first, total_of = np.unique(keys, return_index=True, return_inverse=True)
    return Kept(kept.rows[first], kept.time_s[first], np.asarray(np.bincount(total_of, kept.bits)))
