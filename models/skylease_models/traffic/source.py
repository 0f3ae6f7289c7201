"""A cell's traffic: its load over time, and the records behind it, observed or generated."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skylease_models.geometry.cells import Polygon
from skylease_models.traffic.crowd_load import spots, steady_steps
from skylease_models.traffic.crowds import Crowd, Step
from skylease_models.traffic.generator import CHUNK_S, draw_chunk
from skylease_models.traffic.records import Records, in_time_order, joined

# A city's stations all need two hours' chunks at once, so the earlier one keeps only its end.
_KEPT_PAST_S = 300.0


@dataclass(frozen=True)
class Observed:
    """Real records. Their load is their sum over bins that start at multiples of `bin_s`."""

    time_s: tuple[float, ...]
    x_m: tuple[float, ...]
    y_m: tuple[float, ...]
    bits: tuple[float, ...]
    bin_s: float
    user: tuple[int, ...] | None = None
    """Each record's user, as an index into `user_ids`, if the records have users."""
    user_ids: tuple[str, ...] | None = None
    along_tracks: bool | None = None


@dataclass(frozen=True)
class Source:
    """Everything that fixes one cell's traffic."""

    cell: Polygon
    crowds: tuple[Crowd, ...]
    observed: Observed | None
    seed: int

    def reseeded(self, shift: int) -> "Source":
        """The same source, with `shift` added to the seeds of its standing crowds."""
        crowds = tuple(
            replace(crowd, portion=replace(portion, seed=portion.seed + shift))
            if (portion := crowd.portion)
            else crowd
            for crowd in self.crowds
        )
        return replace(self, crowds=crowds, seed=self.seed + shift)

    def centre_m(self) -> complex:
        """The centroid of the traffic."""
        if seen := self.observed:
            places = list(zip(map(complex, seen.x_m, seen.y_m), seen.bits, strict=True))
        else:
            places = [spot for crowd in self.crowds for spot in spots(crowd, self.cell)]
        return sum(spot * weight for spot, weight in places) / sum(weight for _, weight in places)


class Traffic:
    """Answers questions about a source's load and records. Threads may share one."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._chunks: dict[int, tuple[float, Records]] = {}
        """The two chunks last made, each with the time from which it is whole."""

    def records(self, start_s: float, end_s: float) -> Records:
        """The records with start_s ≤ time < end_s. Do not write to their arrays."""
        first = int(start_s // CHUNK_S)
        if end_s <= (first + 1) * CHUNK_S:
            return self._chunk(first, start_s).between(start_s, end_s)
        chunks = range(first, math.ceil(end_s / CHUNK_S))
        return joined([self._chunk(index, start_s).between(start_s, end_s) for index in chunks])

    def load_bps(self, time_s: float) -> float:
        """The nominal load at this time."""
        changes_s, loads_bps = self._load
        return loads_bps[bisect_right(changes_s, time_s)]

    @cached_property
    def peak_bps(self) -> float:
        """The highest nominal load at any time."""
        return max(self._load[1])

    def next_overload_s(self, time_s: float, capacity_bps: float) -> float | None:
        """The first time from `time_s` on at which the load exceeds the capacity, if any."""
        changes_s, loads_bps = self._load
        now = bisect_right(changes_s, time_s)
        for span in range(now, len(loads_bps)):
            if loads_bps[span] > capacity_bps:
                return time_s if span == now else changes_s[span - 1]
        return None

    @cached_property
    def _load(self) -> tuple[list[float], list[float]]:
        """The n times at which the load changes, and the n + 1 loads around them."""
        source = self.source
        steps = [step for crowd in source.crowds for step in steady_steps(crowd, source.cell)]
        if source.observed is not None:
            steps += _binned(self._observed, source.observed.bin_s)
        changes_s = sorted({float(t) for step in steps for t in (step.start_s, step.end_s)})
        loads_bps = [0.0] * (len(changes_s) + 1)
        for step in steps:
            first, last = bisect_right(changes_s, step.start_s), bisect_right(changes_s, step.end_s)
            for span in range(first, last):
                loads_bps[span] += step.rate_bps
        return changes_s, loads_bps

    @cached_property
    def _observed(self) -> Records:
        seen = self.source.observed
        if seen is None:
            return _NO_RECORDS
        time_s, x_m, y_m, bits = np.array([seen.time_s, seen.x_m, seen.y_m, seen.bits], dtype=float)
        user = None if seen.user is None else np.array(seen.user, dtype=np.intp)
        return in_time_order(
            Records(time_s, np.column_stack([x_m, y_m]), bits, user, bool(seen.along_tracks))
        )

    def _chunk(self, index: int, from_s: float) -> Records:
        """A chunk's records, or at least those from this time on."""
        chunks = self._chunks
        whole_s, chunk = chunks.get(index, (math.inf, _NO_RECORDS))
        if whole_s > from_s:
            observed = self._observed.between(index * CHUNK_S, (index + 1) * CHUNK_S)
            chunk = in_time_order(joined([observed, *_generate(self.source, index)]))
            kept = {other: each for other, each in chunks.items() if other != index}
            if index - 1 in kept:
                whole_s, earlier = kept[index - 1]
                whole_s = max(whole_s, from_s - _KEPT_PAST_S)
                kept[index - 1] = whole_s, in_time_order(earlier.between(whole_s, math.inf))
            # Swapping in a new dict needs no lock: at worst, two threads make the same chunk.
            self._chunks = dict([*kept.items(), (index, (-math.inf, chunk))][-2:])
        return chunk


_NO_RECORDS = Records(np.empty(0), np.empty((0, 2)), np.empty(0))


def _binned(records: Records, bin_s: float) -> list[Step]:
    bins, bin_of, counts = np.unique(
        records.time_s // bin_s, return_inverse=True, return_counts=True
    )
    totals = np.bincount(bin_of, records.bits)
    return [
        Step(index * bin_s, (index + 1) * bin_s, bits / bin_s, count)
        for index, bits, count in zip(bins.tolist(), totals.tolist(), counts.tolist(), strict=True)
    ]


def _generate(source: Source, chunk: int) -> Iterator[Records]:
    for index, crowd in enumerate(source.crowds):
        yield from draw_chunk(crowd, source.cell, (source.seed, index), chunk)
