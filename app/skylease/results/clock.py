"""A run's times as the clock times of its data."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from skylease_data.settings import zone_named
from skylease_orchestrator.trace.header import Header

EPOCH = datetime(1970, 1, 1)
# The readers count times that are plain numbers from 1970, and take larger ones as epoch times.
_LARGEST_PLAIN_S = 1e8
_MENTION = re.compile(r"(?<=\bat )\d{1,3}(?:,\d{3}){0,2}(?:\.\d+)? s\b")


@dataclass(frozen=True)
class RunClock:
    """Only a named zone tells when the clocks change. Otherwise the start's offset holds."""

    start: datetime
    duration_s: float

    def at(self, time_s: float) -> datetime:
        elapsed = timedelta(seconds=time_s)
        if self.start.tzinfo is None:
            return self.start + elapsed
        return (self.start.astimezone(UTC) + elapsed).astimezone(self.start.tzinfo)

    def offset_s(self, time_s: float) -> float:
        return (self.at(time_s).utcoffset() or timedelta()).total_seconds()

    def text(self, time_s: float) -> str:
        """To the second. It has the date and the offset if the run has more than one."""
        moment = self.at(time_s + 0.5)
        moments = self.start, moment, self.at(max(self.duration_s - 1, 0))
        day = f"{day_of(moment)} " * (len({each.date() for each in moments}) > 1)
        offset = f" {offset_of(moment)}" * (len({each.utcoffset() for each in moments}) > 1)
        return f"{day}{moment:%H:%M:%S}{offset}"

    def span(self, end_s: float) -> str:
        """From the start until then, with the zone."""
        first, last = self.start, self.at(round(end_s))
        until = _written(last).removeprefix(f"{first:%Y-%m-%d} ")
        if first.utcoffset() != last.utcoffset():
            return f"{_written(first)} {offset_of(first)} to {until} {offset_of(last)}"
        return f"{_written(first)} to {until} {offset_of(first)}".strip()


def clock_of(header: Header) -> RunClock | None:
    """None if its times are no real dates, or if it has no set end and so repeats its traffic."""
    if header.start is None or header.duration_s is None or _plain_s(header.start) is not None:
        return None
    start, data = datetime.fromisoformat(header.start), header.settings.data
    if data and data.time_zone and start.tzinfo:
        with suppress(ValueError):  # This machine may lack the zone, or have other rules for it.
            zoned = start.astimezone(zone_named(data.time_zone))
            start = zoned if zoned.utcoffset() == start.utcoffset() else start
    return RunClock(start, header.duration_s)


def start_text(start: str) -> str:
    """A header's or a summary's `start`, for people."""
    if (plain_s := _plain_s(start)) is not None:
        return f"{plain_s:,.10g} s in the table's own time"
    moment = datetime.fromisoformat(start)
    return f"{_written(moment)} {offset_of(moment)}".strip()


def time_text(time_s: float, clock: RunClock | None) -> str:
    return clock.text(time_s) if clock else f"{time_s:,.0f} s"


def with_clock_times(message: str, clock: RunClock | None) -> str:
    """Each "at 90 s" gets its clock time. The seconds stay, since `skylease trace` shows those."""
    if clock is None:
        return message
    return _MENTION.sub(
        lambda found: f"{clock.text(float(found[0][:-2].replace(',', '')))} ({found[0]})", message
    )


def day_of(moment: datetime) -> str:
    return f"{moment.day} {moment:%b}"


def offset_of(moment: datetime) -> str:
    """Empty for a time with no zone."""
    if not (offset := f"{moment:%z}"):
        return ""
    return f"UTC{offset[:3]}:{offset[3:5]}".removesuffix("+00:00")


def _written(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _plain_s(start: str) -> float | None:
    since_s = (datetime.fromisoformat(start).replace(tzinfo=None) - EPOCH).total_seconds()
    return since_s if abs(since_s) < _LARGEST_PLAIN_S else None
