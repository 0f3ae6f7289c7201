"""From hovers to times on air. Each minute is planned a few times, and the accounts choose."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.geometry.raster import OUTSIDE, Region
from skylease_models.planning.optimum.airtime import (
    AirtimeSpan,
    OpenMinute,
    deal_records,
    share_airtime,
)
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.bound.areas import BLOCK_S, ServiceAreas
from skylease_orchestrator.bound.instance import BoundInstance
from skylease_orchestrator.bound.result import PlannedService
from skylease_orchestrator.bound.scoring import MinuteScore, score
from skylease_orchestrator.bound.stays import PlannedHover

# Tries for each minute. Between these limits, they are as many as make up the work in UAV-minutes.
_FEWEST_TRIES, _MOST_TRIES, _WORK = 2, 12, 2500
_PIXELS = 128
_JITTER = 0.06


class _Try(NamedTuple):
    spans: list[AirtimeSpan]
    score: MinuteScore


class ServicePlanner:
    def __init__(
        self, instance: BoundInstance, areas: ServiceAreas, hovers: Sequence[PlannedHover]
    ) -> None:
        """Each UAV's `hovers` follow each other in order of time."""
        self._instance, self._areas, self._rng = instance, areas, np.random.default_rng(0)
        self._present: list[list[PlannedHover]] = [[] for _ in instance.edges_s[1:]]
        for hover in hovers:
            first = instance.edges_s.searchsorted(hover.start_s, "right") - 1
            for its in self._present[first : instance.edges_s.searchsorted(hover.end_s)]:
                its.append(hover)
        self._free_s: dict[PlannedHover, float] = {
            hover: hover.start_s + instance.hiring_s
            for before, hover in pairwise(hovers)
            if before.uav == hover.uav and hover.start_s < before.end_s + BLOCK_S / 2
        }
        """A UAV that comes straight from another hover needs a round of hiring too."""
        self._hired: dict[PlannedHover, int] = {}
        self._estimates: dict[tuple[PlannedHover, int], Floats] = {}
        self.services: list[list[PlannedService]] = [[] for _ in instance.uavs]
        self.relieved_bits = np.zeros(instance.excess_bits.shape)

    def plan(self, time_left_s: Callable[[], float]) -> None:
        tries = _WORK // max(1, sum(map(len, self._present)))
        tries = min(max(tries, _FEWEST_TRIES), _MOST_TRIES)
        for minute, hovers in enumerate(self._present):
            if hovers and self._instance.excess_bits[:, minute].any():
                best = self._best_try(minute, tries if time_left_s() > 0 else 1)
                self.relieved_bits[:, minute] = best.score.relieved_bits
                for span, bits in zip(best.spans, best.score.carried_bits, strict=True):
                    self._keep(hovers[span.uav], span, bits)

    def _best_try(self, minute: int, tries: int) -> _Try:
        """Each try starts from the rates that the accounts found in those before it."""
        instance, hovers = self._instance, self._present[minute]
        start_s, end_s = instance.edges_s[minute : minute + 2].tolist()
        slots = [
            OpenMinute(
                max(start_s, self._free_s.get(hover, hover.start_s)),
                min(end_s, hover.end_s),
                self._hired.get(hover),
            )
            for hover in hovers
        ]
        alone_bps = np.array([self._alone_bps(hover, int(start_s // BLOCK_S)) for hover in hovers])
        rates_bps, excess_bits, made = (
            alone_bps.copy(),
            instance.excess_bits[:, minute],
            list[_Try](),
        )
        for attempt in range(tries):
            # Chance breaks ties, and tries what an earlier rate has ruled out.
            jitter = 1 - _JITTER * self._rng.random(rates_bps.shape) * min(attempt, 2)
            margin = 1 + _JITTER * self._rng.random(len(excess_bits)) * (attempt > 1)
            spans = share_airtime(slots, rates_bps, excess_bits * margin, instance.hiring_s, jitter)
            intervals = self._intervals(minute, spans, rates_bps)
            made.append(_Try(spans, result := score(instance, minute, intervals)))
            if not spans or (result.relieved_bits == excess_bits).all():
                break
            rates_bps += (alone_bps - rates_bps) / 4
            for span, bits in zip(spans, result.carried_bits, strict=True):
                rates_bps[span.uav, span.cell] = bits / (span.end_s - span.start_s)
            rates_bps = rates_bps.clip(alone_bps / 10)
        return max(made, key=lambda each: each.score.relieved_bits.sum())

    def _alone_bps(self, hover: PlannedHover, block: int) -> Floats:
        if (hover, block) not in self._estimates:
            users = self._areas.users(hover.area, block)
            self._estimates[hover, block] = self._areas.model.rates_bps(users, hover.emitter)
        return self._estimates[hover, block]

    def _intervals(
        self, minute: int, spans: Sequence[AirtimeSpan], rates_bps: Floats
    ) -> list[ServiceInterval]:
        instance, hovers, intervals = self._instance, self._present[minute], {}
        for cell in {span.cell for span in spans}:
            station, its = instance.stations[cell], [span for span in spans if span.cell == cell]
            records = instance.cells[station].records(*instance.edges_s[minute : minute + 2])
            rows = [span.uav for span in its]
            points_m = np.array([hovers[row].emitter.position_m for row in rows])
            dealt = deal_records(records, its, points_m, rates_bps[rows, cell])
            for span, mine in zip(its, dealt, strict=True):
                hover, part = hovers[span.uav], _part_around(records.xy_m[mine])
                names = instance.names[hover.uav], station, str(span)
                intervals[span] = ServiceInterval(
                    *names, span.start_s, span.end_s, *hover.emitter, 0, part, instance.radio
                )
        return [intervals[span] for span in spans]

    def _keep(self, hover: PlannedHover, span: AirtimeSpan, bits: float) -> None:
        station, own = self._instance.stations[span.cell], self.services[hover.uav]
        start_s = span.start_s
        if self._hired.get(hover) == span.cell and own[-1].end_s == start_s:
            start_s, bits = own[-1].start_s, bits + own.pop().carried_bits
        self._hired[hover] = span.cell
        own.append(PlannedService(station, start_s, span.end_s, *hover.emitter, bits))


def _part_around(xy_m: Floats) -> Region:
    """The pixels that hold these users."""
    if not len(xy_m):
        return Region((0.0, 0.0), 1.0, 1, (OUTSIDE, 1))
    pixel_m = max(float(np.ptp(xy_m, axis=0).max()), 1.0) / (_PIXELS - 2)
    x_m, y_m = origin_m = xy_m.min(axis=0) - pixel_m / 2
    labels = np.full((_PIXELS, _PIXELS), OUTSIDE)
    columns, rows = ((xy_m - origin_m) / pixel_m).astype(np.intp).T
    labels[rows, columns] = 0
    return Region.from_labels((x_m, y_m), pixel_m, labels)
