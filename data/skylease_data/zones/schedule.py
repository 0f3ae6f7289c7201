"""When a zone is closed, in seconds from a run's start. A time in doubt is moved to close more."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from math import inf
from typing import Any, NamedTuple

from skylease_data.times import AFTER_RUN_S, DAY_S
from skylease_data.zones import daylight
from skylease_data.zones.records import Members, as_list, code, members

HORIZON_S = 31 * DAY_S
"""Weekly hours are worked out this far. In a longer run, the zone is closed from then on."""
FOREVER_S = 1e9
MAX_PERIODS = 1000

NO_DATE = "The run has no date, so kept {} with dates or hours closed throughout"
UNREADABLE = "Kept {} with unreadable dates or hours closed throughout"
NO_RUN_OFFSET = (
    "The traffic has no time zone (set data.time_zone), so closed {} for some hours longer"
)
NO_FILE_OFFSET = "Took times with no offset as both UTC and the run's clock in {}"
PAST_HORIZON = f"Kept {{}} with weekly hours closed from day {HORIZON_S / DAY_S:g} on"

_WEEK = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # 1970 began on a Thursday.
_CLOCK = re.compile(
    r"T?(\d\d?):?([0-5]\d)(?::?([0-5]\d(?:\.\d+)?))?_?(Z|UTC|([+-])([01]\d):?([0-5]\d)?)?"
)
# A day that ends at 23:59 is not meant to open for a minute.
_SHORTEST_OPENING_S = 60.0

Span = tuple[float, float]


class _Moment(NamedTuple):
    """A time in the run, and the earliest and latest that it could be."""

    likely_s: float
    early_s: float
    late_s: float


class ZoneCalendar:
    """Puts zones' dates and hours on one run's clock.

    A `start` with no offset is local time, whose offset only the longitude bounds.
    """

    def __init__(
        self, start: datetime | None, duration_s: float, origin: tuple[float, float]
    ) -> None:
        self._start, self._origin = start, origin
        self._end_s = min(duration_s + AFTER_RUN_S, FOREVER_S)
        self._wall_s = start.replace(tzinfo=UTC).timestamp() if start else 0.0
        offset = start.utcoffset() if start else None
        offsets_s = _civil_offsets_s(*origin) if offset is None else [offset.total_seconds()]
        self._starts_s = [self._wall_s - offset_s for offset_s in offsets_s]

    def closed_s(self, applicability: Any, doubts: set[str]) -> tuple[Span, ...] | None:
        """None is always, and no span is never. What was assumed is added to `doubts`."""
        written = as_list(applicability)
        periods = [members(period) for period in written]
        if not periods or any(code(each.get("permanent")) in ("YES", "TRUE") for each in periods):
            return None
        if self._start is None:
            doubts.add(NO_DATE)
            return None
        assumed = {NO_RUN_OFFSET} if len(self._starts_s) > 1 else set()
        try:
            spans = [span for period in periods for span in self._period(period, assumed)]
        except (ValueError, OverflowError):
            doubts.add(UNREADABLE)
            return None
        doubts |= assumed
        merged = _merged(spans)
        return None if merged == ((0.0, self._end_s),) else merged

    def _period(self, period: Members, doubts: set[str]) -> Iterator[Span]:
        first, last = (self._date(period, side, doubts) for side in ("start", "end"))
        schedule = as_list(period.get("schedule") or period.get("dailyperiod"))
        is_empty = not schedule and last.likely_s == inf == -first.likely_s
        if is_empty or last.likely_s < first.likely_s or len(schedule) > MAX_PERIODS:
            raise ValueError(period)
        from_s, until_s = max(first.early_s, 0.0), min(last.late_s, self._end_s)
        if from_s >= until_s:
            return
        if not schedule:
            yield from_s, until_s
        elif until_s > HORIZON_S:
            doubts.add(PAST_HORIZON)
            yield max(from_s, HORIZON_S), until_s
        # A day's hours may begin on the day before in UTC, or end on the day after.
        first_day = int((min(self._starts_s) + from_s) // DAY_S) - 2
        last_day = int((max(self._starts_s) + min(until_s, HORIZON_S)) // DAY_S) + 1
        for daily in map(members, schedule):
            for start_s, end_s in self._daily(daily, range(first_day, last_day + 1), doubts):
                yield max(start_s, from_s), min(end_s, until_s)

    def _daily(self, daily: Members, days: range, doubts: set[str]) -> Iterator[Span]:
        named = {code(day)[:3] for day in as_list(daily.get("day"))} or {"ANY"}
        if not named <= {*_WEEK, "ANY"} or not daily:
            raise ValueError(named)
        for day in days:
            if named & {"ANY", _WEEK[day % 7]}:
                start, end = (self._hour(daily, side, day, doubts) for side in ("start", "end"))
                if end.likely_s <= start.likely_s:
                    end = self._hour(daily, "end", day + 1, doubts)
                yield start.early_s, end.late_s

    def _date(self, period: Members, side: str, doubts: set[str]) -> _Moment:
        written = period.get(f"{side}datetime", period.get(f"{side}date"))
        if written is None:
            return _Moment(*[inf if side == "end" else -inf] * 3)
        text = str(written).strip().upper()
        moment = datetime.fromisoformat(text.replace("T24:00", "T00:00"))
        ends_a_day = "T24:00" in text or (side == "end" and len(text) <= len("2024-12-31"))
        wall_s = moment.replace(tzinfo=UTC).timestamp() + DAY_S * ends_a_day
        offset = moment.utcoffset()
        return self._moment(wall_s, None if offset is None else offset.total_seconds(), doubts)

    def _hour(self, daily: Members, side: str, day: int, doubts: set[str]) -> _Moment:
        """With both a time and an event, the one that closes more is taken."""
        written, event = daily.get(f"{side}time"), code(daily.get(f"{side}event"))
        options = []
        if event:
            if event not in daylight.EVENTS:
                raise ValueError(event)
            early_s, late_s = daylight.event_s(event, day, *self._origin)
            early, late = self._moment(early_s, 0, doubts), self._moment(late_s, 0, doubts)
            options.append(_Moment(early.likely_s, early.early_s, late.late_s))
        if written is not None or not event:
            clock_s, offset_s = _clock(written or ("24:00" if side == "end" else "00:00"))
            options.append(self._moment(day * DAY_S + clock_s, offset_s, doubts))
        return max(options) if side == "end" else min(options)

    def _moment(self, wall_s: float, offset_s: float | None, doubts: set[str]) -> _Moment:
        times_s = [wall_s - (offset_s or 0) - start_s for start_s in self._starts_s]
        if offset_s is None:
            doubts.add(NO_FILE_OFFSET)
            times_s.append(wall_s - self._wall_s)
        return _Moment(times_s[0], min(times_s), max(times_s))


def _clock(written: Any) -> tuple[float, float | None]:
    """Seconds from midnight, and the offset from UTC if one is written."""
    if not (found := _CLOCK.fullmatch(code(written))) or int(found[1]) > 24:
        raise ValueError(written)
    clock_s = int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3] or 0)
    size_s = int(found[6] or 0) * 3600 + int(found[7] or 0) * 60
    return clock_s, None if not found[4] else -size_s if found[5] == "-" else size_s


def _civil_offsets_s(lon: float, lat: float) -> list[float]:
    """Clocks are from 1.5 h behind the sun to 3.5 h ahead, or a day ahead as Samoa's are."""
    solar_h = lon / 15
    ahead_h = 14 if lon < -150 and lat < 10 else solar_h + 3.5
    return [round((solar_h - 1.5) * 3600), round(ahead_h * 3600)]


def _merged(spans: list[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for start_s, end_s in sorted(span for span in spans if span[0] < span[1]):
        if merged and start_s <= merged[-1][1] + _SHORTEST_OPENING_S:
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        else:
            merged.append((start_s, end_s))
    return tuple(merged)
