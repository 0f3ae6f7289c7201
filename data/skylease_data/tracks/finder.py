"""Whose each row is, and whether the rows are fixes along tracks or sessions.

With no amount, rows are tracks if most users reappear within 30 minutes, or if they form one line.
"""

import re

import numpy as np

from skylease_data.errors import InputError
from skylease_data.forms.gpx import TRACK_POINT
from skylease_data.forms.joined import FILE_COLUMN
from skylease_data.numbers import id_key
from skylease_data.positions import DEGREE_M
from skylease_data.settings import AMOUNTS, DataSettings
from skylease_data.tables.cells import NO_VALUE, Look
from skylease_data.tables.columns import Labels
from skylease_data.tables.headers import squashed
from skylease_data.tables.table import Table
from skylease_data.tracks.presence import JITTER_M, LONGEST_GAP_S, UserTracks, gaps_between_s
from skylease_data.traffic.amounts import COUNTED, Amount, AmountFinder, NoAmountError
from skylease_models.base.arrays import Floats

# The likeliest first. A person may have several devices, and a device several tracks.
_USERS = [
    re.compile(f"({names})(u?u?id|no|nr|number|key|code|hash|name|(local)?identifier)?")
    for names in (
        "user|uid|person|participant|subscriber|individual|customer|athlete|pedestrian|visitor",
        "imsi|msisdn|imei|ue|device|phone|client|tracker|maid|vehicle|taxi|agent",
    )
]
# These may as well name places or rows, so they count only if what they name moves.
_MOVERS = [
    re.compile(names)
    for names in (
        squashed(FILE_COLUMN),
        "(track|traj|trajectory|trace|trip)(id|no|name)?|tid",
        "id|name",
    )
]
_SESSION = re.compile("(session|call)?duration(s|sec|seconds|ms|min)?|(end|stop)(time|ts)")
_FEWEST_FIXES = 10
_FASTEST_MPS = 100.0


class TrackFinder:
    """Ask for the `amount`, load `column` as labels, and then ask for the `tracks`.

    `kind` is what the user says that the rows are. Rows that last for a given `interval_s`, or
    for a duration of their own, are not taken for tracks unasked.
    """

    def __init__(
        self, table: Table, kind: str | None, has_positions: bool, interval_s: float | None = None
    ) -> None:
        self._table, header = table, table.header
        if kind == "tracks" and not has_positions:
            raise header.missing("position", " or ".join(map(header.setting.format, ("lon", "x"))))
        filled = (column for column in header.free() if header.looks[column] is not Look.BLANK)
        keys = {column: squashed(header.names[column]) for column in filled}
        users, movers = (
            [column for name in names for column, key in keys.items() if name.fullmatch(key)]
            for names in (_USERS, _MOVERS)
        )
        self.user_column = header.given.get("user_id", users[0] if users else None)
        """The column that surely holds users' ids."""
        may_be = has_positions and kind in (None, "tracks") and not table.spelling.count
        self._is_told = kind == "tracks" or "user_id" in header.given or table.noun == TRACK_POINT
        self._have_durations = any(map(_SESSION.fullmatch, keys.values())) and not self._is_told
        self.may_be = may_be and (self._is_told or not interval_s)
        self._has_positions = has_positions
        self._kind, self._movers = kind, movers[:1]
        self._refusal: InputError | None = None
        self._has_amount = False
        self._advice = f"if the rows are fixes, name their users with {header.option('user_id')}"
        self._is_for_cells = isinstance(table.spelling, DataSettings)
        if self._is_for_cells:  # A series has no such setting.
            self._advice += f", or for one person's track set {table.option('rows')} to 'tracks'"

    @property
    def column(self) -> int | None:
        """The column that tells people apart, if the rows are tracks."""
        if self.user_column is None and self.may_be and self._movers:
            return self._movers[0]
        return self.user_column

    def amount(self, finder: AmountFinder) -> Amount:
        """The table's amount. Numbers such as a speed or an altitude are no obstacle to tracks."""
        try:
            amount = finder.find()
        except NoAmountError as error:
            if not self._has_positions and not error.has_suspect and self._is_for_cells:
                lon, lat = map(self._table.header.option, ("lon", "lat"))
                raise NoAmountError(f"{error}; for tracks, set {lon} and {lat}") from None
            if not self.may_be:
                raise
            self._refusal = InputError(f"{error}; {self._advice}")
            if error.has_suspect and not self._is_told:
                raise self._refusal from None
            return COUNTED
        if self._kind == "tracks" and not amount.is_rate:
            if self._table.spelling.count or self._table.header.given.keys() & AMOUNTS:
                raise InputError(
                    f"{self._table.name}: {self._table.option('rows')} is 'tracks', "
                    "whose only amount can be a rate"
                )
            return COUNTED
        self._has_amount = bool(amount.columns)
        are_named = self.may_be and self.user_column is not None and self._is_for_cells
        if are_named and amount.columns and amount.unit == COUNTED.unit:
            self._table.note(
                f"its rows name users, yet {self._table.header.shown(*amount.columns)} is taken "
                f"for a number of users; if they are fixes, set {self._table.option('rows')} "
                "to 'tracks'"
            )
        self.may_be &= not amount.wide and (self._kind == "tracks" or not amount.columns)
        return amount

    def users(self, column: int | None) -> Labels | None:
        """Each row's user, numbered in order of id. 7 and 007 are one, and a missing id is ""."""
        if column is None:
            return None
        labels = self._table.labels(column)
        keys = np.array(["" if v in NO_VALUE else id_key(v) for v in labels.values], dtype=object)
        keys, first, user_of = np.unique(keys, return_index=True, return_inverse=True)
        ids = [key and labels.values[index] for key, index in zip(keys, first, strict=True)]
        return Labels(ids, user_of[labels.codes])

    def tracks(
        self, time_s: Floats, points: Floats, degrees: bool, max_gap_s: float | None
    ) -> UserTracks | None:
        """The tracks, or None if the rows are something else."""
        if self._have_durations:
            self._doubt(time_s)
            return None
        table, people = self._table, self.users(self.column)
        is_sure = self._is_told and (self.user_column is not None or people is None)
        if people and (is_sure or self._follow_people(people, time_s, points, degrees)):
            assert self.column is not None
            table.taken["the user"] = table.header.shown(self.column)
        elif self._is_told or (
            self.user_column is None and self._follow_one(time_s, points, degrees)
        ):
            people = Labels(["1"], np.zeros(len(time_s), dtype=np.intp))
            table.note(
                "it has no column of users, so it is read as one person's track; "
                f"if not, set {table.header.option('user_id')} or {table.option('count')}"
            )
        else:
            self._doubt(time_s)
            return None
        if not self._has_amount:
            del table.taken["the amount"]
        return UserTracks.of(table, people, time_s, points, degrees=degrees, max_gap_s=max_gap_s)

    def _doubt(self, time_s: Floats) -> None:
        """Fixes that are taken for sessions overstate the demand thousands of times."""
        table = self._table
        if self._refusal:
            raise self._refusal
        gaps_s = np.diff(np.sort(time_s[table.usable()]))
        is_unchecked = self.user_column is None or self._have_durations
        if is_unchecked and len(gaps_s) > 1 and np.median(gaps_s) <= 300:
            table.note(f"each row counts as a user of its own; {self._advice}")

    def _follow_people(self, people: Labels, time_s: Floats, points: Floats, degrees: bool) -> bool:
        """Whether most rows have a neighbour in time with the same user, who is not just a site."""
        rows = np.flatnonzero(self._table.usable())
        rows = rows[np.lexsort((time_s[rows], people.codes[rows]))]
        gaps_s = gaps_between_s(people.codes[rows], time_s[rows])
        near = gaps_s <= LONGEST_GAP_S
        if (np.append(near, False) | np.append(False, near)).mean() <= 0.5:
            return False
        if self._is_told:
            return True
        if self.user_column is None:
            unit_m = DEGREE_M if degrees else 1
            steps_m = unit_m * np.hypot(*np.diff(points[rows], axis=0)[near].T)
            if self._table.header.names[self._movers[0]] == FILE_COLUMN:  # It may hold a crowd.
                times = np.unique(people.codes[rows] + 1j * time_s[rows])
                is_one_line = (steps_m <= _FASTEST_MPS * gaps_s[near]).mean() > 0.8
                return bool(is_one_line and len(times) > len(rows) / 2)
            return bool((steps_m != 0).mean() > 0.1)
        if np.median(gaps_s[near]) < 60:
            return True
        # In a log of calls, many users have the positions of a few masts.
        return len(np.unique(points[rows] @ np.array([1, 1j]))) > int(np.isnan(gaps_s).sum())

    def _follow_one(self, time_s: Floats, points: Floats, degrees: bool) -> bool:
        """Whether the rows form one line, or with a receiver's other columns stay on one spot."""
        rows = np.flatnonzero(self._table.usable() & np.isfinite(points).all(axis=1))
        rows = rows[np.argsort(time_s[rows], kind="stable")]
        if len(rows) < _FEWEST_FIXES or np.median(np.diff(time_s[rows])) > LONGEST_GAP_S:
            return False
        steps = np.hypot(*np.diff(points[rows], axis=0).T)
        step = np.quantile(steps, 0.9)
        reach = np.quantile(np.hypot(*(points[rows] - np.median(points[rows], axis=0)).T), 0.9)
        if self._refusal and np.diff(time_s[rows]).astype(bool).mean() > 0.9:
            return bool(step < max(reach / 2, JITTER_M / (DEGREE_M if degrees else 1)))
        return bool(0 < step < reach / 2)
