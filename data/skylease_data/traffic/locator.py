"""Choosing how a traffic table tells where its rows happen, and then locating them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skylease_data.errors import InputError
from skylease_data.lists.sites import Sites
from skylease_data.positions import PositionColumns
from skylease_data.settings import DataSettings
from skylease_data.tables.columns import Labels, blank
from skylease_data.tables.table import Table
from skylease_data.tables.timing import time_columns
from skylease_data.traffic import places
from skylease_data.traffic.amounts import Amount
from skylease_data.traffic.place_column import PlaceColumn
from skylease_data.traffic.wide import place_ids
from skylease_models.base.arrays import Floats, Ints


class Located(NamedTuple):
    """Each row happens at `points[point_of[row]]`. With no `places`, each has its own point."""

    places: Sites | None
    points: Floats
    point_of: Ints
    degrees: bool


class Locator:
    """`station` is the only one that is wanted, which then needs no position."""

    def __init__(self, table: Table, settings: DataSettings, station: str | None) -> None:
        self._table, self._settings = table, settings
        ids = settings.station_ids or ()
        self._station = ids[0] if len(ids) == 1 else station
        by_id = settings.places or settings.wide
        self._position = None if by_id else PositionColumns.find(table.header, settings.xy)
        self._listed = None if self._position else places.open_places(table, settings)

    @property
    def has_positions(self) -> bool:
        return self._position is not None

    def are_listed(self, names: Sequence[str]) -> bool:
        """Whether some headers are the ids of listed places."""
        if self._listed is None:
            return False
        return self._listed.share_found(place_ids(names, self._listed.share_found)) > 0.5

    def columns(self, amount: Amount) -> tuple[list[int], tuple[int, ...]]:
        """The columns to load as labels, and those to load as numbers."""
        header = self._table.header
        if self._position:
            ids = [] if (place := header.find("place")) is None else [place]
            return [*ids, *self._position.as_text], self._position.indices
        if amount.wide:
            return [], ()
        self._place = PlaceColumn(self._table, {*time_columns(header), *amount.columns})
        return self._place.columns, ()

    @cached_property
    def own(self) -> Located:
        """Each row at its own position, for a table that has positions."""
        assert self._position is not None
        points = self._position.read(self._table, reject_outliers=not self._settings.region)
        return Located(None, points, np.arange(len(points)), self._position.degrees)

    def locate(self, amount: Amount, time_s: Floats) -> Located:
        """Locate the rows, once the table is loaded. Those that are nowhere are left out."""
        if self._position:
            return self._by_position(self._position, amount, time_s)
        table, listed, labels = self._table, self._listed, self._labels(amount)
        if labels is not None and listed is not None:
            hint = "" if amount.wide else self._place.name
            sites, point_of = places.locate(table, labels, listed, hint)
        else:
            usable_s = time_s[table.usable()]
            # Many totals for each time are those of several places, in a column that was missed.
            if labels is None and amount.columns and len(np.unique(usable_s)) < 0.9 * len(usable_s):
                raise places.no_place_error(table.header)
            sites, point_of = places.one_station(table, labels, listed, self._station)
        return Located(sites, sites.points, point_of, sites.degrees)

    def _by_position(self, position: PositionColumns, amount: Amount, time_s: Floats) -> Located:
        table, settings = self._table, self._settings
        if amount.wide:
            raise InputError(
                f"{table.name}: it has positions, and also seems to have a column for each place; "
                f"name its amount with {table.header.setting.format('bytes')}, "
                f"or set {table.option('wide')}"
            )
        points, ids, are_sessions = self.own.points, table.header.find("place"), not amount.columns
        kind = settings.rows or ("records" if "user_id" in table.header.given else None)
        sites, point_of = places.recurring_places(
            table, points, position.degrees, ids, None if are_sessions else time_s, kind
        )
        return Located(sites, sites.points if sites else points, point_of, position.degrees)

    def _labels(self, amount: Amount) -> Labels | None:
        table, listed = self._table, self._listed
        if amount.wide:
            names = [table.header.names[column] for column in amount.columns]
            ids = place_ids(names, listed.share_found) if listed else names
            return Labels(ids, np.tile(np.arange(len(ids)), len(table.filled) // len(ids)))
        if (labels := self._place.labels(listed, self._station)) is not None:
            table.reject(blank(labels), "with no place")
        return labels
