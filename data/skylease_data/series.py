"""A time series at a regular step, from a table with a time and a value in each row."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from skylease_data.errors import InputError
from skylease_data.positions import PositionColumns
from skylease_data.rows import open_table
from skylease_data.settings import Spelling
from skylease_data.tables.table import Table
from skylease_data.tables.timing import read_times, time_columns
from skylease_data.times import FileClock, usual_step_s
from skylease_data.tracks.finder import TrackFinder
from skylease_data.tracks.presence import UserTracks
from skylease_data.traffic.amounts import AmountFinder
from skylease_data.traffic.counters import warn_if_counter
from skylease_data.traffic.row_duration import SESSION_S
from skylease_data.traffic.sample_and_hold import HeldRates, sampler_column, spread
from skylease_models.base.arrays import Floats

MAX_STEPS = 2_000_000

_SPARSE_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Series:
    """`values[i]` covers the `step_s` from `time_s[i]`, and is NaN where the table has a gap.

    `notes` lists problems, and `reading` says how the table was interpreted.
    """

    time_s: Floats
    values: Floats
    step_s: float
    clock: FileClock = field(default_factory=FileClock)
    label: str = "value"
    notes: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()


def read_series(
    path: str | Path,
    *,
    time: str | None = None,
    date: str | None = None,
    value: str | None = None,
    spelling: Spelling | None = None,
    bin_s: float | None = None,
    user_id: str | None = None,
    max_gap_s: float | None = None,
) -> Series:
    """A table's series, with the rows that share a time added up. C2TM's zip or folder will do.

    With `bin_s`, the rows are events, which are added up over bins of that length. Rates are
    averaged over time instead. Sessions, which have no value, are counted by the hour by default.
    Tracks give the mean number of people who are present.
    """
    given = {"time": time, "date": date, "value": value, "user_id": user_id}
    table = open_table(path, spelling or Spelling(), given, "--{}")
    header = table.header
    position = None
    with suppress(InputError):  # Only tracks need one.
        position = PositionColumns.find(header)
    finder = TrackFinder(table, None, position is not None)
    amount = finder.amount(
        AmountFinder(header, table.spelling, for_series=True, published=table.published)
    )
    position = position if finder.may_be else None
    group_column = [*header.candidates("place"), sampler_column(header, finder.user_column)][0]
    group_column = group_column if amount.is_rate and not amount.wide else None
    labels = [*time_columns(header), group_column]
    labels += [finder.column, *position.as_text] if position else []
    numbers = [*amount.columns, *(position.indices if position else ())]
    table.load(labels=labels, numbers=numbers, keep_repeats=amount.is_bare_log(header))
    time_s, clock = read_times(table)
    group = (
        np.zeros(len(time_s), dtype=np.intp)
        if group_column is None
        else table.labels(group_column).codes
    )
    values, usable = amount.read(table), table.usable()
    if position:
        points = position.unchecked(table, small=True)
        if tracks := finder.tracks(time_s, points, position.degrees, max_gap_s):
            return _people_present(table, tracks, clock, bin_s)
    if amount.wide:
        group = np.tile(np.arange(len(amount.columns)), len(time_s))
        time_s = time_s.repeat(len(amount.columns))
    if not amount.columns:
        bin_s = bin_s or max(SESSION_S, usual_step_s(np.diff(np.unique(time_s[usable]))) or 0)

    holds = HeldRates.of(time_s, group, usable) if amount.is_rate else None
    step_s = bin_s or (usual_step_s(holds.gaps_s) if holds else None)
    if holds and step_s and (bin_s or holds.are_off_grid(step_s)):
        spans = time_s[usable], time_s[usable] + holds.held_s[usable]
        series = mean_series(table.name, *spans, values[usable], clock, step_s)
        how = f"averaged over steps of {step_s:g} s; {holds.described()}"
    else:
        series = regular_series(table.name, time_s[usable], values[usable], clock, bin_s=bin_s)
        how = f"added up in steps of {series.step_s:g} s"
        if bin_s is None and not amount.wide:
            _report_shared_times(table, time_s)
    warn_if_counter(table, np.diff(series.values))
    if gaps := int(np.isnan(series.values).sum()):
        steps = len(series.values)
        advice = "; if the rows are single events, set --bin-s" * (gaps > steps / 3 and not bin_s)
        table.note(
            f"{gaps:,} of {steps:,} steps of {series.step_s:g} s have no row and are "
            f"taken as gaps{advice}"
        )
    if not amount.columns and (series.values == 1).all():
        table.note("every step has one row; if a column holds amounts, name it with --value")
    names = [header.names[column] for column in amount.columns] or ["rows"]
    label = f"sum of {len(names):,} columns" if amount.wide else names[0]
    return _described(series, table, label, how)


def _people_present(
    table: Table, tracks: UserTracks, clock: FileClock, bin_s: float | None
) -> Series:
    time_s, held_s = tracks.time_s[tracks.fixes], tracks.held_s[tracks.fixes]
    step_s = bin_s or next((s for s in (60.0, 300.0) if np.ptp(time_s) < 3000 * s), SESSION_S)
    series = mean_series(
        table.name, time_s, time_s + held_s, np.ones(len(time_s)), clock, step_s, 0
    )
    how = f"{tracks.meaning}, averaged over steps of {step_s:g} s"
    return _described(series, table, "people", how)


def _described(series: Series, table: Table, label: str, how: str) -> Series:
    first, last = map(series.clock.iso, (series.time_s[0], series.time_s[-1] + series.step_s))
    reading = table.reading(f"from {first} to {last}, {series.clock.described()}, {how}")
    return replace(series, label=label, notes=tuple(table.notes), reading=tuple(reading))


def mean_series(
    name: str,
    time_s: Floats,
    end_s: Floats,
    rates: Floats,
    clock: FileClock,
    step_s: float,
    uncovered: float = np.nan,
) -> Series:
    """The mean over each step of the sum of some rates, each of which holds for its own span."""
    if (pieces := (end_s - time_s).sum() / step_s) > 10 * MAX_STEPS:
        raise InputError(
            f"{name}: steps of {step_s:g} s would cut its rows in {pieces:,.0f} pieces"
        )
    offset_s = float(clock.offset_s(time_s[:1])[0])
    span, start_s, length_s = spread(time_s + offset_s, end_s + offset_s, step_s)
    middle_s = start_s + length_s / 2 - offset_s
    series = regular_series(name, middle_s, rates[span] * length_s / step_s, clock, bin_s=step_s)
    covered = regular_series(name, middle_s, length_s, clock, bin_s=step_s).values > 0
    return replace(series, values=np.where(covered, series.values, uncovered))


def regular_series(
    name: str,
    time_s: Floats,
    values: Floats,
    clock: FileClock,
    *,
    step_s: float | None = None,
    bin_s: float | None = None,
) -> Series:
    """Add up rows on a grid: the nearest multiple of `step_s`, or else the bin of `bin_s`."""
    step_s = bin_s or step_s or usual_step_s(np.diff(np.unique(time_s)))
    if step_s is None:
        raise InputError(f"{name}: every row has the same time, so there is no series")
    if bin_s:
        phase_s = -float(clock.offset_s(time_s[:1])[0])
        steps = np.floor((time_s - phase_s) / step_s)
    else:
        sample_s = time_s[:: len(time_s) // 10_000 + 1]
        phase_s = float(np.quantile(sample_s % step_s, 0.5, method="lower"))
        if np.ptp(sample_s % step_s) > 0 and min(phase_s, step_s - phase_s) < 0.05 * step_s:
            phase_s = 0.0  # The timestamps are round times, each a little early or late.
        steps = np.round((time_s - phase_s) / step_s)
    if (count := int(np.ptp(steps)) + 1) > min(MAX_STEPS, _SPARSE_STEPS + 100 * len(steps)):
        why = f"only {len(steps):,} rows; look for a stray time, or set a longer --bin-s"
        raise InputError(
            f"{name}: from {clock.iso(time_s.min())} to {clock.iso(time_s.max())} there are "
            f"{count:,} steps of {step_s:g} s, and "
            + (f"the limit is {MAX_STEPS:,}" if count > MAX_STEPS else why)
        )
    index = (steps - steps.min()).astype(np.intp)
    totals = np.bincount(index, values).astype(float)
    if not bin_s:
        totals[np.bincount(index) == 0] = np.nan
    return Series((steps.min() + np.arange(count)) * step_s + phase_s, totals, step_s, clock)


def _report_shared_times(table: Table, time_s: Floats) -> None:
    """Where most times have one row, a second one looks like a surge, as when clocks go back."""
    again = pd.Series(np.where(table.usable(), time_s, np.nan)).duplicated().to_numpy()
    if again[table.usable()].mean() < 0.1:
        table.report(again, "added up", "with the time of an earlier row")
