"""How much time a row covers, which turns a rate or a number of users into bits."""

from dataclasses import dataclass

import numpy as np

from skylease_data.errors import InputError
from skylease_data.settings import DataSettings
from skylease_data.tables.table import Table
from skylease_data.times import usual_step_s
from skylease_data.traffic.amounts import Amount
from skylease_data.traffic.locator import Located
from skylease_data.traffic.sample_and_hold import HeldRates
from skylease_models.base.arrays import Floats, Ints

# Sessions are counted by the hour, as published counts of people are.
SESSION_S = 3600.0

_SAMPLE_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class RowDuration:
    """`interval_s` is a total's length, or the resolution of records' times.

    A row's rate or users last for `lasts_s`, which differs by row if rates were sampled unevenly.
    `remark` tells the user how it was found.
    """

    interval_s: float
    lasts_s: float | Floats
    remark: str = ""


def row_duration_of(
    table: Table,
    settings: DataSettings,
    amount: Amount,
    time_s: Floats,
    located: Located,
    sampler: int | None,
) -> RowDuration:
    """What the user or the publisher says, or else what the times show.

    `sampler` is the column that tells whose sample a rate is.
    """
    stated_s = settings.interval_s or (table.published.interval_s if table.published else None)
    totals = located.places is not None
    if not amount.columns:
        resolution_s = _interval_s(table, time_s, located.point_of, totals=False)
        lasts_s = stated_s or max(SESSION_S, resolution_s)
        return RowDuration(lasts_s if totals else resolution_s, lasts_s)
    interval_s = stated_s or _interval_s(table, time_s, located.point_of, totals)
    if stated_s or not amount.is_rate:
        return RowDuration(interval_s, interval_s)
    usable, holds, whose = table.usable(), None, "place"
    if totals:
        holds = HeldRates.of(time_s, located.point_of, usable)
    elif sampler is not None:
        holds = HeldRates.of(time_s, table.labels(sampler).codes, usable)
        whose = table.header.shown(sampler)
    if holds is None and not totals:
        holds, whose = HeldRates.of(time_s, np.zeros(len(time_s), dtype=np.intp), usable), ""
    if holds is None or (
        not holds.are_off_grid(interval_s) if totals else np.allclose(holds.held_s, interval_s)
    ):
        return RowDuration(interval_s, interval_s)
    remark = f"{holds.described(whose)} (or set {table.option('interval_s')})"
    return RowDuration(interval_s, holds.held_s, remark)


def _interval_s(table: Table, time_s: Floats, point_of: Ints, totals: bool) -> float:
    """The time that a row covers. For records it is the resolution of the times, 1 s at least."""
    usable = table.usable()
    time_s, point_of = time_s[usable], point_of[usable]
    distinct_s = np.unique(time_s)
    if not totals:
        whole = (distinct_s % 1 == 0).all() and len(distinct_s) > 1
        return float(np.gcd.reduce(np.diff(distinct_s).astype(np.int64))) if whole else 1.0
    # Places may report at different moments, so the gaps that count are within a place.
    sample = point_of % (len(time_s) // _SAMPLE_ROWS + 1) == 0
    order = np.lexsort((time_s[sample], point_of[sample]))
    gaps_s = np.diff(time_s[sample][order])[np.diff(point_of[sample][order]) == 0]
    if step_s := usual_step_s(gaps_s) or usual_step_s(np.diff(distinct_s)):
        return step_s
    raise InputError(
        f"{table.name}: every row has the same time, so the interval that a row covers is "
        f"unknown; set {table.option('interval_s')}"
    )
