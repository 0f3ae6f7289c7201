"""A cell's traffic over a run, which in a run without end starts over with a new seed."""

from dataclasses import replace
from functools import lru_cache

from skylease_models.traffic.records import Records, joined
from skylease_models.traffic.source import Source, Traffic


class RepeatingTraffic:
    """Starts over every `period_s`. With no period, it is the source's traffic as it stands."""

    def __init__(self, source: Source, period_s: float | None) -> None:
        self.source, self._period_s = source, period_s
        self._traffic = lru_cache(2)(lambda n: Traffic(source.reseeded(n)))

    def load_bps(self, time_s: float) -> float:
        repeat, since_s = self._repeat_at(time_s)
        return self._traffic(repeat).load_bps(time_s - since_s)

    def next_overload_s(self, time_s: float, capacity_bps: float) -> float | None:
        """The first time from `time_s` on when the load exceeds the capacity."""
        repeat, since_s = self._repeat_at(time_s)
        traffic, period_s = self._traffic(repeat), self._period_s
        onset_s = traffic.next_overload_s(time_s - since_s, capacity_bps)
        if period_s and (onset_s is None or onset_s >= period_s):
            onset_s, since_s = traffic.next_overload_s(0.0, capacity_bps), since_s + period_s
        return None if onset_s is None else max(time_s, since_s + onset_s)

    def records(self, start_s: float, end_s: float) -> Records:
        """The records with start_s ≤ time < end_s."""
        if not (period_s := self._period_s):
            return self._traffic(0).records(start_s, end_s)
        pieces = []
        for repeat in range(int(start_s // period_s), int(max(start_s, end_s) // period_s) + 1):
            since_s = repeat * period_s
            piece = self._traffic(repeat).records(
                max(0.0, start_s - since_s), min(period_s, end_s - since_s)
            )
            pieces.append(replace(piece, time_s=piece.time_s + since_s))
        return joined(pieces).between(start_s, end_s)

    def _repeat_at(self, time_s: float) -> tuple[int, float]:
        """Which repeat a time falls in, and when that began."""
        repeat = int(time_s // self._period_s) if self._period_s else 0
        return repeat, repeat * (self._period_s or 0.0)
