"""A traffic table's usable rows: when, where and how much."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skylease_data.errors import InputError
from skylease_data.lists.sites import Sites
from skylease_data.settings import DataSettings, Spelling
from skylease_data.tables.columns import Labels
from skylease_data.tables.headers import TableHeader
from skylease_data.tables.table import Table, option_for
from skylease_data.tables.timing import read_times, time_columns
from skylease_data.times import FileClock
from skylease_data.tracks.finder import TrackFinder
from skylease_data.tracks.presence import UserTracks
from skylease_data.traffic.amounts import AmountFinder
from skylease_data.traffic.counters import changes_at_places, warn_if_counter
from skylease_data.traffic.locator import Locator
from skylease_data.traffic.row_duration import RowDuration, row_duration_of
from skylease_data.traffic.sample_and_hold import sampler_column
from skylease_data.units import Unit
from skylease_models.base.arrays import Bools, Floats, Ints

C2TM_FILE = "cellular_traffic.csv"


@dataclass(frozen=True, eq=False)
class Rows:
    """Columns with a value for every row of `table`, of which only `table.usable()` count.

    Each row happens at `points[point_of[row]]`, in degrees or metres as the files have them.
    With `places`, the rows are totals for those places; without, they are users' records.
    A row covers `interval_s`, or its own `held_s` if rates were sampled unevenly. If `are_parts`,
    several rows are meant to make up one total. `meaning` says all this to the user.
    Records may have `users`. If there are `tracks`, the rows are their fixes.
    """

    table: Table
    clock: FileClock
    time_s: Floats
    bits: Floats
    packets: Floats | None
    interval_s: float
    held_s: Floats | None
    are_parts: bool
    points: Floats
    point_of: Ints
    degrees: bool
    places: Sites | None
    meaning: str
    users: Labels | None = None
    tracks: UserTracks | None = None

    def end_s(self, rows: Bools) -> float:
        """When the last of some rows ends."""
        lengths_s = self.interval_s if self.held_s is None else self.held_s[rows]
        return float((self.time_s[rows] + lengths_s).max())

    def span(self, rows: Bools) -> str:
        """The times that some rows cover, for a message."""
        return f"{self.clock.iso(self.time_s[rows].min())} to {self.clock.iso(self.end_s(rows))}"

    def reading(self) -> list[str]:
        """What was taken from the traffic table and from its list of places."""
        span = f"from {self.span(self.table.usable())}, {self.clock.described()}"
        listed = self.places.reading if self.places else []
        return [*self.table.reading(f"{span}, {self.meaning}"), *listed]


def open_table(
    source: str | Path, spelling: Spelling, given: Mapping[str, str | None], setting: str
) -> Table:
    """A traffic table. C2TM's is found in its zip or folder, and a workbook's among its sheets."""

    def score(header: TableHeader) -> int:
        """A sheet with an amount ranks first, then one that may have one, then a bare log."""
        time_columns(header)
        try:
            return 4 if AmountFinder(header, spelling, for_series=True).find().columns else 2
        except InputError:
            return 3 if len(header.names) > 3 else 1

    return Table(
        source,
        spelling,
        {**given, "sheet": spelling.sheet},
        setting=setting,
        sheet_setting=option_for(setting, "sheet"),
        score=score,
        member=C2TM_FILE,
    )


def read_rows(
    settings: DataSettings, setting: str = "data.columns.{}", station: str | None = None
) -> Rows:
    """Read the traffic table, and the places that it names.

    `station` is the only one that is wanted, which then needs no position.
    """
    table = open_table(settings.traffic, settings, settings.columns.model_dump(), setting)
    header, published, locator = table.header, table.published, Locator(table, settings, station)
    finder = TrackFinder(table, settings.rows, locator.has_positions, settings.interval_s)
    amount = finder.amount(
        AmountFinder(
            header, settings, for_series=False, published=published, are_listed=locator.are_listed
        )
    )
    counts = [] if amount.wide else header.candidates("packets")
    packets = header.given.get("packets", counts[0] if counts else None)
    place, position = locator.columns(amount)
    sampler = sampler_column(header, finder.user_column) if amount.is_rate else None
    labels = {*time_columns(header), *place, sampler, None if amount.wide else finder.column}
    numbers = {*amount.columns, *position, packets}
    table.load(labels=labels, numbers=numbers, keep_repeats=amount.is_bare_log(header))

    time_s, clock = read_times(table)
    amounts = amount.read(table)
    if amount.wide:
        time_s = time_s.repeat(len(amount.columns))
    tracks = None
    if finder.may_be:
        tracks = finder.tracks(time_s, locator.own.points, locator.own.degrees, settings.max_gap_s)
    if tracks:
        located, duration = locator.own, RowDuration(1.0, tracks.held_s)
    else:
        located = locator.locate(amount, time_s)
        duration = row_duration_of(table, settings, amount, time_s, located, sampler)
    warn_if_counter(table, changes_at_places(table, time_s, amounts, located.point_of))
    places = None if settings.rows == "records" else located.places
    if places and not amount.columns:  # Sessions are counted over whole intervals of the clock.
        offset_s = clock.offset_s(time_s[table.usable()][:1])[0]
        time_s = time_s - (time_s + offset_s) % duration.interval_s
    assert amount.unit is not None
    bits_each: float | Floats
    users: Labels | None
    if tracks:
        users, meaning = tracks.people, tracks.meaning
        bits_each = tracks.held_s * (amount.unit.bits if amount.columns else settings.user_rate_bps)
        meaning += f"; a person takes {settings.user_rate_bps:,.0f} bit/s" * (not amount.columns)
    else:
        users = None if places or amount.wide else finder.users(finder.user_column)
        bits_each, meaning = _bits_per_unit(amount.unit, duration, settings, places is not None)
    with np.errstate(over="ignore"):
        bits = amounts * (bits_each * settings.scale)
    held_s = duration.lasts_s if isinstance(duration.lasts_s, np.ndarray) else None
    return Rows(
        table=table,
        clock=clock,
        time_s=time_s,
        bits=bits,
        packets=None if packets is None or amount.wide else table.numbers(packets),
        interval_s=duration.interval_s,
        held_s=held_s,
        are_parts=held_s is not None
        or not amount.columns
        or bool(published and published.activities),
        points=located.points,
        point_of=located.point_of,
        degrees=located.degrees,
        places=places,
        meaning=meaning,
        users=users,
        tracks=tracks,
    )


def _bits_per_unit(
    unit: Unit, duration: RowDuration, settings: DataSettings, are_totals: bool
) -> tuple[float | Floats, str]:
    """The bits in one unit of a row's amount, and how a row is interpreted, in words."""
    rows = (
        f"as places' totals over {duration.interval_s:g} s" if are_totals else "as users' records"
    )
    if unit.kind == "rate":
        holding = duration.remark or f"each rate holds for {duration.lasts_s:g} s"
        return unit.bits * duration.lasts_s, f"{rows}; {holding}"
    if unit.kind == "users":
        user = f"a user takes {settings.user_rate_bps:,.0f} bit/s for {duration.lasts_s:g} s"
        return settings.user_rate_bps * duration.lasts_s, f"{rows}; {user}"
    return unit.bits, rows
