"""The rate of the link from a UAV on air to each of its users, with every other UAV counted."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np

from skylease_agents.wire.radio import downlink_of
from skylease_models.base.arrays import Floats
from skylease_models.radio.antenna import array_gain
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink, Transmitter, directions
from skylease_models.traffic.records import Records
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.header import Header

# A UAV's interference is its beam averaged over its users, in windows of this length.
_STEERING_S = 60.0
_BEAMS_KEPT = 512

_Users = Callable[[ServiceInterval, float, float], Records]


class LinkRates:
    """The links of all of a run's service intervals, whichever station hired them.

    `users` gives the records that an interval's part makes between two times.
    """

    def __init__(
        self, downlink: Downlink, intervals: Sequence[ServiceInterval], users: _Users
    ) -> None:
        self._downlink, self._users = downlink, users
        self._beams = lru_cache(_BEAMS_KEPT)(self._beams_of)
        self._on_carrier: dict[int, list[ServiceInterval]] = defaultdict(list)
        for interval in intervals if downlink.radio.interference else ():
            self._on_carrier[interval.carrier].append(interval)

    @classmethod
    def of_run(
        cls, header: Header, intervals: Sequence[ServiceInterval], plugins: Plugins, users: _Users
    ) -> Self:
        """With the radio that the intervals were hired under. With none, any radio will do."""
        if not intervals:
            return cls(Downlink(Radio(ENVIRONMENTS["paper"])), intervals, users)
        radio = intervals[0].radio
        downlink = downlink_of(radio, header.buildings, plugins.radio_model(radio))
        return cls(downlink, intervals, users)

    def rates_bps(self, interval: ServiceInterval, time_s: Floats, xy_m: Floats) -> Floats:
        """The link rate of each of n records. Their times are sorted, and within the interval."""
        if not len(time_s):
            return np.empty(0)
        noise = np.ones(len(time_s))
        for other in self._on_carrier[interval.carrier]:
            if other is not interval and other.start_s <= time_s[-1] and time_s[0] < other.end_s:
                heard = slice(*time_s.searchsorted([other.start_s, other.end_s]).tolist())
                noise[heard] += self._interference(other, time_s[heard], xy_m[heard])
        paths = self._downlink.paths(np.array([interval.position_m]), xy_m)
        return np.asarray(self._downlink.link_bps(paths, interval.power_w / noise)[0])

    def _interference(self, interval: ServiceInterval, time_s: Floats, xy_m: Floats) -> Floats:
        """What a UAV adds to the noise of other users, as a multiple of it."""
        point_m = np.array([interval.position_m])
        interference: Floats = interval.power_w * self._downlink.mean_gain(point_m, xy_m)[0]
        if self._downlink.radio.elements > 1:
            toward = directions(point_m, xy_m)[0]
            spans = pairwise(time_s.searchsorted(_stretches_s(interval)).tolist())
            for beam, (first, last) in zip(self._beams(interval), spans, strict=True):
                interference[first:last] *= array_gain(beam, toward[first:last])
        return interference

    def _beams_of(self, interval: ServiceInterval) -> list[Floats]:
        served, point_m = (
            self._users(interval, interval.start_s, interval.end_s),
            interval.position_m,
        )
        spans = pairwise(served.time_s.searchsorted(_stretches_s(interval)).tolist())
        uavs = (Transmitter(point_m, interval.power_w, served.xy_m[a:b]) for a, b in spans)
        return [self._downlink.beam(uav, np.array([point_m]))[0] for uav in uavs]


def _stretches_s(interval: ServiceInterval) -> Floats:
    """The edges of the averaging windows that cover a service interval."""
    first, last = interval.start_s // _STEERING_S, interval.end_s // _STEERING_S
    return np.arange(first, last + 2) * _STEERING_S
