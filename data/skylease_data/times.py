"""Times as people write them. Inside the project, a time is in seconds since 1970."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from skylease_data.errors import InputError
from skylease_data.numbers import AmbiguousError, parse_numbers, tidy
from skylease_data.settings import Spelling, zone_named
from skylease_models.base.arrays import Floats

DAY_S = 86400.0
AFTER_RUN_S = 3 * 3600.0
"""How far past its end a run needs zones and wind, since UAVs still fly home."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST_S, _LATEST_S = -2.2e9, 7.2e9  # The years 1900 and 2198.
_EXCEL_DAYS_TO_1970 = 25569
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_ROUND_STEPS_S = np.array([1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, DAY_S])
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

_OFFSET = re.compile(
    r"(.*\d(?::|T\d\d\d)[\d:.,]+(?: ?[AP]M)?) ?"
    r"(?:(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?(?: [A-Z]{3,5})?|Z|UTC|GMT)",
    re.I,
)
_SPAN = re.compile(
    r"(?P<start>(?:.*[ T_])?(\d\d?):(\d\d)(?::\d\d)?) ?(?:[-–~]|to) ?(\d\d?):(\d\d)(?::\d\d)?"
)
_ZONE_LETTERS = re.compile(r"(.*:\d\d(?: ?[AP]M)?) ([A-Z]{3,5})")
_PLAIN_ISO = re.compile(r"20\d\d-\d\d-\d\d[T ](?!24)\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.A)
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)(?!\d)[日일.]?[,T_ ]*(.*)"
)
_YEAR_UNSURE = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)[,T_ ]*(.*)")
_NAMED_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_TIME_OF_DAY = re.compile(
    r"(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?([ap]\.?m\.?)?", re.I
)


@dataclass(frozen=True, eq=False)
class FileClock:
    """A file's own zone: a named one, the offsets that its rows carry, or none at all."""

    zone: tzinfo | None = None
    since_s: Floats | None = None
    offsets_s: Floats | None = None

    def offset_s(self, time_s: Floats) -> Floats:
        """How far the file's wall clock is ahead of UTC at each time."""
        if self.zone is not None:
            local = pd.to_datetime(np.floor(time_s), unit="s", utc=True).tz_convert(self.zone)
            return _seconds(local.tz_localize(None)) - np.floor(time_s)
        if self.since_s is None or self.offsets_s is None:
            return np.zeros(len(time_s))
        return self.offsets_s[np.maximum(self.since_s.searchsorted(time_s, "right") - 1, 0)]

    def iso(self, time_s: float) -> str:
        """ISO 8601 text, with an offset if the file's times have one."""
        offset = timedelta(seconds=float(self.offset_s(np.array([time_s]))[0]))
        moment = (_EPOCH + timedelta(seconds=float(time_s))).astimezone(timezone(offset))
        known = self.zone is not None or self.offsets_s is not None
        return (moment if known else moment.replace(tzinfo=None)).isoformat()

    def name(self) -> str:
        """The zone, for an axis. It is empty if the file has none, or several offsets."""
        if self.zone is not None:
            return str(self.zone)
        if self.offsets_s is None or np.ptp(self.offsets_s) > 0:
            return ""
        return str(timezone(timedelta(seconds=float(self.offsets_s[0]))))

    def described(self) -> str:
        """The zone, for a sentence."""
        if name := self.name():
            return f"in the time zone {name}"
        return "with no time zone" if self.offsets_s is None else "with the file's own offsets"

    def read(self, text: str, spelling: Spelling, setting: str) -> float:
        """The time that a user typed. With no offset, it is on the file's wall clock."""
        try:
            time_s, written = parse_times([text], spelling.model_copy(update={"time_zone": None}))
        except AmbiguousError as error:
            raise InputError(f"{setting}: {text!r} {error.doubt}; write year-month-day") from None
        if np.isnan(time_s[0]):
            raise InputError(f"{setting}: {text!r} is not a time such as '2014-02-22 22:00'")
        if written.zone is None and written.offsets_s is None:
            return float((time_s - self.offset_s(time_s - self.offset_s(time_s)))[0])
        if self.zone is None and self.offsets_s is None:
            return float((time_s + written.offset_s(time_s))[0])
        return float(time_s[0])


def parse_times(
    texts: Sequence[str], spelling: Spelling, unit: str = ""
) -> tuple[Floats, FileClock]:
    """One column's times, with NaN for each text that is not one. `unit` is its header's hint."""
    texts = [" ".join(tidy(text)[:80].split()) for text in texts]
    zone = zone_named(spelling.time_zone) if spelling.time_zone else None
    numbers = parse_numbers(texts, spelling.decimal)
    if np.isfinite(numbers).sum() > sum(map(bool, texts)) / 2:
        wall_s, offset_s = _from_numbers(numbers, spelling.time_unit, unit)
    else:
        texts, offset_s = _split_offsets(_span_starts(texts), zone)
        wall_s = _from_dates(texts, spelling.date_order)
    wall_s[~((wall_s > _EARLIEST_S) & (wall_s < _LATEST_S))] = np.nan
    time_s = wall_s - offset_s
    unzoned, zoned = np.isfinite(wall_s) & np.isnan(offset_s), np.isfinite(time_s)
    if zone is not None:
        time_s[unzoned] = _localised(wall_s[unzoned], zone)
        return time_s, FileClock(zone)
    if not zoned.any():
        return wall_s, FileClock()
    if unzoned.any():
        doubt = "has no offset, though other times do"
        raise AmbiguousError(int(unzoned.argmax()), doubt, "time_zone", "its zone")
    order = np.argsort(time_s[zoned])
    return time_s, FileClock(None, time_s[zoned][order], offset_s[zoned][order])


def is_time_of_day(text: str) -> bool:
    """Whether some text is a time with no date."""
    text = span["start"] if (span := _SPAN.fullmatch(text)) else text
    zoned = _OFFSET.fullmatch(f"0 {text}")
    return bool(_TIME_OF_DAY.fullmatch(zoned[1][2:] if zoned else text))


def usual_step_s(gaps_s: Floats) -> float | None:
    """The interval between rows, from gaps that missing rows and late timestamps disturb."""
    gaps_s = gaps_s[gaps_s >= 1e-3]
    if not len(gaps_s):
        return None
    low_s = np.quantile(gaps_s, 0.25, method="lower")
    step_s = float(np.median(gaps_s[(gaps_s >= low_s / 1.5) & (gaps_s <= low_s * 1.5)]))
    round_s = _ROUND_STEPS_S[np.abs(_ROUND_STEPS_S / step_s - 1) < 0.03]
    return float(round_s[0]) if len(round_s) else round(step_s, 3)


def _seconds(moments: pd.DatetimeIndex) -> Floats:
    since = moments.to_numpy().astype("datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(since / np.timedelta64(1, "s"))


def _localised(wall_s: Floats, zone: tzinfo) -> Floats:
    """An hour that the clocks repeat is taken as its first occurrence."""
    wall = pd.to_datetime(np.floor(wall_s), unit="s")
    first = np.ones(len(wall_s), dtype=bool)
    local = wall.tz_localize(zone, ambiguous=first, nonexistent="shift_forward")
    return _seconds(local.tz_convert(None)) + wall_s % 1


def _from_numbers(numbers: Floats, unit: str | None, hint: str) -> tuple[Floats, Floats]:
    """Wall-clock seconds and offsets, from epoch times, counts, or digits such as 20140222."""
    no_offset = np.full(len(numbers), np.nan)
    numbers = np.where(np.abs(numbers) < 1e20, numbers, np.nan)
    if np.isnan(numbers).all():
        return numbers, no_offset
    typical = float(np.nanmedian(numbers))
    digits = f"{typical:.0f}"
    if unit is None and len(digits) in _COMPACT and digits[:2] in ("19", "20"):
        written = [f"{number:.0f}" for number in numbers]
        wall_s = _seconds(pd.to_datetime(written, format=_COMPACT[len(digits)], errors="coerce"))
        if np.isfinite(wall_s).sum() > 0.9 * np.isfinite(numbers).sum():
            return wall_s, no_offset
    if unit is None and typical >= 1e8 and (hint != "ms" or typical >= 1e11):
        unit = ("s", "ms", "us", "ns")[int(np.searchsorted([1e11, 1e14, 1e17], typical))]
    if unit == "excel":
        return np.round((numbers - _EXCEL_DAYS_TO_1970) * DAY_S), no_offset
    if (unit := unit or hint) not in _UNITS_S:
        doubt = "is a number of unknown units"
        choices = "'s', 'ms', 'min', 'h' or 'excel'"
        raise AmbiguousError(int(np.isfinite(numbers).argmax()), doubt, "time_unit", choices)
    is_epoch = typical * _UNITS_S[unit] >= 1e8
    return np.round(numbers * _UNITS_S[unit], 6), np.zeros(len(numbers)) if is_epoch else no_offset


def _span_starts(texts: list[str]) -> list[str]:
    """The starts of spans such as "09:00-10:00". Unlike a UTC offset, an end varies by row."""
    if not any(map(_SPAN.fullmatch, texts[:100])):
        return texts
    spans = [_SPAN.fullmatch(text) for text in texts]
    clocks = {tuple(map(int, span.group(2, 3, 4, 5))) for span in spans if span}
    lengths = {((c - a) * 60 + d - b) % 1440 for a, b, c, d in clocks}
    ends = {clock[2:] for clock in clocks}
    if len(lengths) >= len(ends) and any(map(_OFFSET.fullmatch, texts[:100])):
        return texts
    return [span["start"] if span else text for span, text in zip(spans, texts, strict=True)]


def _split_offsets(texts: list[str], zone: tzinfo | None) -> tuple[list[str], Floats]:
    bare, offset_s = list(texts), np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if found := _OFFSET.fullmatch(text):
            bare[index] = found[1]
            size_s = int(found[3] or 0) * 3600 + int(found[4] or 0) * 60
            offset_s[index] = -size_s if found[2] == "-" else size_s
        elif found := _ZONE_LETTERS.fullmatch(text):
            if zone is None:
                doubt = "ends in letters that several zones may share"
                raise AmbiguousError(index, doubt, "time_zone", "a name such as 'Europe/Paris'")
            bare[index] = found[1]
    return bare, offset_s


def _from_dates(texts: list[str], order: str | None) -> Floats:
    if all(map(_PLAIN_ISO.fullmatch, texts)):  # Most long tables need none of the work below.
        return _seconds(pd.to_datetime(texts, format="ISO8601", errors="coerce"))
    unsure = {i: found for i, text in enumerate(texts) if (found := _YEAR_UNSURE.fullmatch(text))}
    order = order or _evident_order(unsure)
    iso = [_as_iso(text, unsure.get(index), order) for index, text in enumerate(texts)]
    wall_s = _seconds(pd.to_datetime(iso, format="ISO8601", errors="coerce"))
    # "24:00" ends the day that it is written on.
    wall_s += DAY_S * np.array([text.endswith(" ") for text in iso])
    # pandas would supply a missing day or year from today's date, so both must be written.
    named = [
        index
        for index, text in enumerate(texts)
        if _NAMED_MONTH.search(text) and len(re.findall(r"(?<![:\d])\d+(?![:\d])", text)) >= 2
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        written = [texts[index] for index in named]
        moments = pd.to_datetime(written, format="mixed", errors="coerce", utc=True)
    wall_s[named] = _seconds(moments.tz_convert(None))
    return wall_s


def _evident_order(dates: dict[int, re.Match[str]]) -> str:
    """The order of day and month, if some day is past the 12th."""
    day_first = [index for index, date in dates.items() if int(date[1]) > 12 >= int(date[2])]
    month_first = [index for index, date in dates.items() if int(date[2]) > 12 >= int(date[1])]
    if bool(day_first) != bool(month_first):
        return "dmy" if day_first else "mdy"
    doubtful = month_first or [i for i, date in dates.items() if int(date[1]) != int(date[2])]
    if doubtful:
        doubt = "could have the day or the month first"
        raise AmbiguousError(doubtful[0], doubt, "date_order", "'dmy' or 'mdy'")
    return "dmy"


def _as_iso(text: str, unsure: re.Match[str] | None, order: str) -> str:
    """A date in digits as ISO 8601, or "". It ends in a space if its time was 24:00."""
    if unsure:
        year, month, day = (unsure[1 + order.index(part)] for part in "ymd")
        year = year if len(year) > 2 else str(1969 + (int(year) - 69) % 100)
        clock = unsure[4]
    elif found := _YEAR_FIRST.fullmatch(text):
        year, month, day, clock = found.groups()
    else:
        return text if re.fullmatch(r"\d{8}T\d{4}(\d\d)?", text) else ""
    if not (time := _TIME_OF_DAY.fullmatch(clock or "0")):
        return ""
    hour, minute, second = int(time[1]), time[2] or "00", (time[3] or "00").replace(",", ".")
    if time[4]:
        hour = hour % 12 + 12 * time[4].lower().startswith("p")
    date = f"{year}-{month:0>2}-{day:0>2}"
    return f"{date}T00:{minute}:{second} " if hour == 24 else f"{date}T{hour:02}:{minute}:{second}"
