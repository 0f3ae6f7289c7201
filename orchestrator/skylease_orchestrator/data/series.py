"""A time series at a regular step, from a table with a time and a value in each row."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from skylease_models.arrays import Floats
from skylease_orchestrator.data.headers import Header
from skylease_orchestrator.data.rows import open_table
from skylease_orchestrator.data.settings import AMOUNTS, Spelling
from skylease_orchestrator.data.table import Table
from skylease_orchestrator.data.times import Clock, read_times, time_columns, usual_step_s
from skylease_orchestrator.errors import InputError

MAX_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Series:
    """`values[i]` covers the `step_s` from `time_s[i]`, and is NaN where the table has a gap."""

    time_s: Floats
    values: Floats
    step_s: float
    clock: Clock = field(default_factory=Clock)
    label: str = "value"
    notes: tuple[str, ...] = ()


def read_series(
    path: Path,
    *,
    time: str | None = None,
    value: str | None = None,
    spelling: Spelling | None = None,
    bin_s: float | None = None,
) -> Series:
    """A table's series, with the rows that share a time added up. C2TM's zip or folder will do.

    With `bin_s`, the rows are events, which are added up over bins of that length.
    """
    table = open_table(path, spelling or Spelling(), {"time": time, "value": value}, "--{}")
    column = _value_column(table.header)
    table.load(labels=time_columns(table.header), numbers=[column])
    time_s, clock = read_times(table)
    values, usable = table.amounts(column), table.usable()
    series = regular_series(table.name, time_s[usable], values[usable], clock, bin_s=bin_s)
    if bin_s is None:
        _report_shared_times(table, time_s)
    notes = table.notes
    if gaps := int(np.isnan(series.values).sum()):
        steps, (first, last) = len(series.values), map(clock.iso, series.time_s[[0, -1]])
        advice = "; if the rows are single events, set --bin-s" if gaps > steps / 3 else ""
        notes.append(
            f"{table.name}: {gaps:,} of {steps:,} steps of {series.step_s:g} s have no row and are "
            f"taken as gaps, from {first} to {last}{advice}"
        )
    return replace(series, label=table.header.names[column], notes=tuple(notes))


def regular_series(
    name: str,
    time_s: Floats,
    values: Floats,
    clock: Clock,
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
            phase_s = 0.0  # The stamps are round times, each a little early or late.
        steps = np.round((time_s - phase_s) / step_s)
    if (count := int(np.ptp(steps)) + 1) > MAX_STEPS:
        raise InputError(
            f"{name}: from {clock.iso(time_s.min())} to {clock.iso(time_s.max())} there are "
            f"{count:,} steps of {step_s:g} s, and the limit is {MAX_STEPS:,}"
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


def _value_column(header: Header) -> int:
    for role in ("value", *AMOUNTS):
        if (column := header.find(role)) is not None:
            return column
    if len(header.names) == 2:
        return 1 - time_columns(header)[0]
    raise header.missing("value", "--value")
