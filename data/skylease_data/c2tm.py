"""The paper's data set, City Cellular Traffic Map (C2TM), as a frame or as a series.

Each function takes what users download: the zip, the folder, or cellular_traffic.csv.
"""

from pathlib import Path

import pandas as pd

from skylease_data.rows import open_table
from skylease_data.series import Series, read_series
from skylease_data.settings import Spelling, zone_named
from skylease_data.tables.headers import BY_RENAMING
from skylease_data.tables.published import C2TM_ZONE
from skylease_data.tables.timing import read_times, time_columns

_AMOUNTS = ("users", "packets", "bytes")


def read_c2tm(path: Path) -> pd.DataFrame:
    """One row for each station and hour, with the columns bs, time, users, packets and bytes.

    `bs` is categorical text, as `load_stations` gives ids, and `time` is on the city's clock.
    `attrs["notes"]` tells of any rows that were left out.
    """
    table = open_table(path, Spelling(), {}, BY_RENAMING)
    station = table.header.require("place")
    columns = {name: table.header.require(name) for name in _AMOUNTS}
    table.load(labels=[station, *time_columns(table.header)], numbers=columns.values())
    time_s, _ = read_times(table)
    amounts = {name: table.amounts(column) for name, column in columns.items()}
    labels, usable = table.labels(station), table.usable()
    rows = slice(None) if usable.all() else usable
    moments = pd.DatetimeIndex(time_s[rows].astype("int64").view("datetime64[s]"), tz="UTC")
    frame = pd.DataFrame(
        {
            "bs": pd.Categorical(labels.values)[labels.codes[rows]],
            "time": moments.tz_convert(zone_named(C2TM_ZONE)),
            **{name: values[rows] for name, values in amounts.items()},
        },
        copy=False,
    )
    frame.attrs["notes"] = table.notes
    return frame


def city_series(path: Path, value: str = "bytes") -> Series:
    """The whole city's hourly bytes, packets or users. A table of hourly totals will also do."""
    return read_series(path, value=value, spelling=Spelling(time_zone=C2TM_ZONE))
