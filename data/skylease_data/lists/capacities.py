"""Each station's own capacity, from a column of its list."""

import numpy as np

from skylease_data.errors import InputError
from skylease_data.tables.cells import NO_VALUE
from skylease_data.tables.headers import squashed, words
from skylease_data.tables.table import Table
from skylease_data.units import PLAIN, unit_in
from skylease_models.base.arrays import Floats

_OTHER_LINKS = {"ul", "up", "uplink", "upload", "backhaul", "fronthaul", "transport"}
_LEAST_UNITLESS_BPS = 1e5
_MOST_BPS = 1e15
_ADVICE = "put its unit in its header, as in 'Capacity (Mbps)'"


def capacity_column(table: Table) -> int | None:
    """The column that the user named, or else the only one that is headed as a data rate.

    A bare "capacity" may count seats or channels, so it is not taken unasked.
    """
    header = table.header
    if "capacity" in header.given:
        return header.given["capacity"]
    headed = [
        column
        for column in header.free()
        if "capacity" in squashed(header.names[column])
        and _OTHER_LINKS.isdisjoint(words(header.names[column]))
    ]
    rates = [c for c in headed if (unit := unit_in(header.names[c])) and unit.kind == "rate"]
    if len(rates) == 1:
        return rates[0]
    if rates:
        setting = header.setting.format("capacity")
        table.note(f"took no capacities, as {header.shown(*rates)} could be; choose with {setting}")
    elif headed:
        table.note(f"took no capacities; if {header.shown(*headed)} is a data rate, {_ADVICE}")
    return None


def read_capacities_bps(table: Table, column: int | None) -> Floats:
    """Each row's capacity, or NaN where it has none. Load the column as labels first."""
    if column is None:
        return np.full(len(table.filled), np.nan)
    shown, stated = table.header.shown(column), unit_in(table.header.names[column], "rate")
    unit, labels = stated or PLAIN["rate"], table.labels(column)
    if unit.kind != "rate":
        raise InputError(f"{table.name}: {shown} is in {unit.name}, but a capacity is a data rate")
    values = table.numbers(column)
    is_valid = (values > 0) & (values < _MOST_BPS / unit.bits)
    if not stated and is_valid.any() and values[is_valid].max() < _LEAST_UNITLESS_BPS:
        raise InputError(
            f"{table.name}: {shown} is at most {values[is_valid].max():g}, "
            f"which is too little for a capacity in bit/s; {_ADVICE}"
        )
    is_filled = ~np.isin(labels.values, ["", *NO_VALUE])[labels.codes]
    reason = f"where {shown} is not a positive number of {unit.name}"
    table.report(is_filled & ~is_valid, "gave the default capacity to", reason)
    table.taken["the capacity"] = f"{shown}, in {unit.name}"
    return np.where(is_valid, values, np.nan) * unit.bits
