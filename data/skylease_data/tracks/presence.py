"""When and where each person is present, and the records that stand for that.

A person moves in a straight line from each fix to the next, unless the gap is too long to bridge.
The last fix before such a gap lasts for one of the person's usual gaps. So the time for which
people are present does not depend on how often they were sampled.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skylease_data.errors import InputError
from skylease_data.positions import DEGREE_M
from skylease_data.tables.columns import Labels, blank
from skylease_data.tables.layout import MAX_ROWS
from skylease_data.tables.table import Table
from skylease_data.times import DAY_S
from skylease_data.traffic.sample_and_hold import BREAK_GAPS, spread
from skylease_models.base.arrays import Bools, Floats, Ints

LONGEST_GAP_S = 1800.0
JITTER_M = 50.0
"""How far the fixes of someone who stands still may scatter."""

_ALWAYS_BRIDGED_S = 120.0
_LONE_FIX_S = 60.0  # In a table that has no gap to go by.
_GAPS_FOR_A_HABIT = 3
_FASTEST_MPS = 100.0
_YEAR_S = 365 * DAY_S
# Each divides a minute, so that a person's bits in every minute are exact.
_STEPS_S = (5.0, 10.0, 20.0, 60.0)
_CELL_RECORDS, _ALL_RECORDS = 150_000, 2_000_000
_MOST_PIECES = 400
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class UserTracks:
    """`fixes` are the usable rows, by person and then time. The rest have a value for every row.

    A fix lasts for `held_s`, over which its person moves by `shift`, in the table's own units.
    """

    fixes: Ints
    people: Labels
    time_s: Floats
    held_s: Floats
    points: Floats
    shift: Floats
    meaning: str

    @classmethod
    def of(
        cls,
        table: Table,
        people: Labels,
        time_s: Floats,
        points: Floats,
        *,
        degrees: bool,
        max_gap_s: float | None,
    ) -> "UserTracks":
        """Join the fixes. Of those that share a person and a time, one is enough."""
        table.reject(blank(people), "with no user")
        # A receiver's clock is years out until it has found its satellites.
        first_s, last_s = np.quantile(time_s[table.usable()], [0.01, 0.99], method="nearest")
        table.reject(
            (time_s < first_s - _YEAR_S) | (time_s > last_s + _YEAR_S), "with a stray time"
        )
        person, fixes = people.codes, np.flatnonzero(table.usable())
        fixes = fixes[np.lexsort((*points[fixes].T, time_s[fixes], person[fixes]))]
        again = np.zeros(len(time_s), dtype=bool)
        again[fixes[1:]] = (np.diff(person[fixes]) == 0) & (np.diff(time_s[fixes]) == 0)
        table.reject(again, "with the user and time of another fix")
        fixes = fixes[~again[fixes]]
        wild = np.zeros(len(time_s), dtype=bool)
        wild[fixes[1:-1]] = _are_spikes(person[fixes], time_s[fixes], points[fixes], degrees)
        table.reject(wild, "with a position that jumps away and back")
        fixes = fixes[~wild[fixes]]

        gaps_s = np.append(gaps_between_s(person[fixes], time_s[fixes]), np.nan)
        usual_s, limit_s = _habits_s(person[fixes], gaps_s, max_gap_s)
        bridged = gaps_s <= limit_s
        # A track's last fix may not outlast the recording, which would lower the mean load.
        left_s = time_s[fixes].max() - time_s[fixes] + usual_s.min()
        held_s, shift = np.ones(len(time_s)), np.zeros_like(points)
        held_s[fixes] = np.where(bridged, gaps_s, np.minimum(usual_s, left_s))
        shift[fixes[bridged]] = np.diff(points[fixes], axis=0)[bridged[:-1]]
        if degrees:
            shift[:, 0] = (shift[:, 0] + 180) % 360 - 180

        count = len(np.unique(person[fixes]))
        meaning = f"as the tracks of {count:,} {'person' if count == 1 else 'people'}"
        if bridged.any():
            meaning += f", with fixes usually {np.median(gaps_s[bridged]):.4g} s apart"
        if len(breaks_s := gaps_s[gaps_s > limit_s]):
            table.note(
                f"people are absent during {len(breaks_s):,} gap{'s' * (len(breaks_s) > 1)} of "
                f"{breaks_s.min():,.0f} s or more, which {table.option('max_gap_s')} can bridge"
            )
        return cls(fixes, people, time_s, held_s, points, shift, meaning)

    @property
    def span_days(self) -> bool:
        """Whether they last so long that neither their beginning nor their mean says much."""
        return bool(np.ptp(self.time_s[self.fixes]) > DAY_S)

    def at(self, rows: Ints, time_s: Floats) -> Floats:
        """Where the people of some fixes are, at times for which those fixes last."""
        along = (time_s - self.time_s[rows]) / self.held_s[rows]
        return self.points[rows] + self.shift[rows] * along[:, None]

    def on_the_way(
        self, rows: Bools, to_metres: Callable[[Floats], Floats], apart_m: float
    ) -> Floats:
        """Points between some fixes and the next, where those are further apart than this."""
        points, shift = self.points[rows], self.shift[rows]
        lengths_m = np.hypot(*(to_metres(points + shift) - to_metres(points)).T)
        pieces = np.minimum(np.nan_to_num(lengths_m, posinf=0) / apart_m, _MOST_PIECES)
        pieces /= max(1, pieces.sum() / MAX_ROWS)
        far = np.flatnonzero(pieces > 1)
        leg, along, _ = spread(np.zeros(len(far)), pieces[far], 1)
        return np.asarray(points[far[leg]] + shift[far[leg]] * (along / pieces[far[leg]])[:, None])

    def empty_share(self) -> float:
        """The share of the table's time in which nobody is present."""
        rows = self.fixes[np.argsort(self.time_s[self.fixes])]
        begin_s = self.time_s[rows]
        end_s = np.maximum.accumulate(begin_s + self.held_s[rows])
        return float(np.maximum(begin_s[1:] - end_s[:-1], 0).sum() / (end_s[-1] - begin_s[0]))

    def busiest_s(self, selected: Bools, duration_s: float) -> float:
        """The time of the selected fix that begins the window with the most presence."""
        order = np.argsort(self.time_s[selected])
        time_s, held_s = self.time_s[selected][order], self.held_s[selected][order]
        before_s = np.append(0, held_s.cumsum())
        within_s = before_s[time_s.searchsorted(time_s + duration_s)] - before_s[:-1]
        return float(time_s[within_s.round(3).argmax()])

    def records(
        self, name: str, bits: Floats, cell_of: Ints, start_s: float, duration_s: float
    ) -> tuple[Ints, Floats, Floats]:
        """One record for each person and step of a window: its fix, time from the start, and bits.

        `bits` are each fix's, and `cell_of` is its cell, or -1. The step is the shortest that
        keeps the records few. People take turns within it, so a cell's load is steady.
        """
        begin_s = self.time_s[self.fixes] - start_s
        spans_s = np.clip([begin_s, begin_s + self.held_s[self.fixes]], 0, duration_s)
        present = spans_s[1] - spans_s[0] > 1e-6
        rows, (begin_s, end_s) = self.fixes[present], spans_s[:, present]
        if not len(rows):
            return rows, begin_s, begin_s
        in_cells_s = np.bincount(cell_of[rows] + 1, end_s - begin_s)
        if in_cells_s.sum() / _STEPS_S[-1] > MAX_ROWS:
            raise InputError(
                f"{name}: its tracks last for {in_cells_s.sum() / 60:,.0f} user-minutes, and the "
                f"limit is {MAX_ROWS:,}; choose a shorter time"
            )
        least_s = max(
            in_cells_s[1:].max(initial=0) / _CELL_RECORDS, in_cells_s.sum() / _ALL_RECORDS
        )
        step_s = next((each for each in _STEPS_S if each >= least_s), _STEPS_S[-1])

        span, begin_s, length_s = spread(begin_s, end_s, step_s)
        rows, slot = rows[span], np.floor(begin_s / step_s + 1e-9)
        person = self.people.codes[rows]
        is_first = np.append(True, (np.diff(person) != 0) | (np.diff(slot) != 0))
        record_of = is_first.cumsum() - 1
        turn_s = (slot + (person + 0.5) * _GOLDEN % 1) * step_s
        time_s = np.clip(turn_s, begin_s + 1e-3 * length_s, begin_s + 0.999 * length_s)
        nearest = np.lexsort((np.abs(time_s - turn_s), record_of))[is_first]
        totals = np.bincount(record_of, bits[rows] / self.held_s[rows] * length_s)
        return rows[nearest], time_s[nearest], np.asarray(totals)


def gaps_between_s(person: Ints, time_s: Floats) -> Floats:
    """The time from each sorted fix to the next, or NaN if the next is another person's."""
    return np.where(np.diff(person) == 0, np.diff(time_s), np.nan)


def _are_spikes(person: Ints, time_s: Floats, points: Floats, degrees: bool) -> Bools:
    """Of the sorted fixes but the ends, those far from two neighbours that are close together."""
    legs = np.hypot(*np.diff(points, axis=0).T)
    reach = (JITTER_M + _FASTEST_MPS * gaps_between_s(person, time_s)) / (
        DEGREE_M if degrees else 1
    )
    across = np.hypot(*(points[2:] - points[:-2]).T)
    too_far = legs > reach
    return np.asarray(too_far[:-1] & too_far[1:] & (across < legs[1:] / 2))


def _habits_s(person: Ints, gaps_s: Floats, max_gap_s: float | None) -> tuple[Floats, Floats]:
    """For each fix, its person's usual gap and the longest that is bridged.

    Someone with too few fixes to tell has the others' usual gap.
    """
    by_person = pd.Series(gaps_s).groupby(person)
    own_s, has_habit = by_person.median(), by_person.count() >= _GAPS_FOR_A_HABIT
    known_s = own_s[has_habit] if has_habit.any() else own_s.dropna()
    common_s = known_s.median() if len(known_s) else _LONE_FIX_S
    usual_s = own_s.where(has_habit, common_s)[person].to_numpy()
    limit_s: Floats = np.clip(BREAK_GAPS * usual_s, _ALWAYS_BRIDGED_S, LONGEST_GAP_S)
    if max_gap_s is not None:
        limit_s[:] = max_gap_s
    return np.minimum(usual_s, limit_s), limit_s
