"""One station's accounts, kept minute by minute while its run goes on."""

from collections.abc import Callable

import numpy as np

from skylease_orchestrator.analysis.throughput import Account
from skylease_orchestrator.analysis.throughput.link_rates import LinkRates
from skylease_orchestrator.analysis.throughput.offered_traffic import OfferedTraffic
from skylease_orchestrator.analysis.throughput.offload import MINUTE_S, Offload
from skylease_orchestrator.analysis.throughput.service_intervals import (
    ServiceInterval,
    ServiceIntervals,
)
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of

_TYPES = "welcome", "confirm", "settle", "telemetry", "fault"


class ReliefMeter:
    """It counts as `accounts_of` does, but reads only the intervals that may still be on air."""

    def __init__(self, so_far: Callable[[], Trace], station: str, plugins: Plugins) -> None:
        """`so_far` gives the trace, brought up to date."""
        self._so_far, self._station, self._plugins = so_far, station, plugins
        trace = so_far()
        self._end_s = trace.header.duration_s or 0.0
        settings = trace.header.settings
        self._others_matter = settings.radio.interference or settings.backhaul.kind == "donor"
        self._welcomes = {welcome.name: welcome for _, welcome in trace.bodies(Welcome)}
        self._cells = OfferedTraffic(trace, self._welcomes)
        self._read_s, self._read_seq = 0.0, 0
        self._hired_s: dict[str, float] = {}
        self._intervals: list[ServiceInterval] = []
        self._offload = Offload(trace.header, self._cells, (), None)

    def read_bits(self, now_s: float) -> float:
        """The excess that UAVs removed, in the minutes that have closed since the last call."""
        bits = 0.0
        while self._read_s < (end_s := min(self._read_s + MINUTE_S, self._end_s)) <= now_s:
            bits += self._relieved_bits(self._read_s, end_s)
            self._read_s = end_s
        return bits

    def _relieved_bits(self, start_s: float, end_s: float) -> float:
        self._follow_intervals()
        if not any(each.start_s < end_s and start_s < each.end_s for each in self._intervals):
            return 0.0
        cell = self._cells[self._station]
        records = cell.records(start_s, end_s)
        carried_bits = self._offload.carried_bits(self._station, records, start_s, end_s)
        account = Account(
            capacity_bits=np.array([cell.capacity_bps * (end_s - start_s)]),
            offered_bits=records.bits.sum(keepdims=True),
            carried_bits=carried_bits.sum(keepdims=True),
        )
        return float((account.excess_bits - account.unserved_bits).sum())

    def _follow_intervals(self) -> None:
        trace, changed = self._so_far(), False
        unread = queries.heads(trace, *_TYPES, after=self._read_seq)
        for seq, time_s, type_, sender, _, round_id in unread:
            self._read_seq = seq
            if type_ == "welcome":
                joined = trace.bodies(Welcome, after=seq - 1, upto=seq)
                self._welcomes |= {welcome.name: welcome for _, welcome in joined}
            elif self._matters(type_, sender, round_id):
                if round_id and type_ in ("confirm", "settle"):
                    self._hired_s.setdefault(round_id, time_s)
                changed |= type_ != "confirm"  # That alone neither begins nor ends service.
        if changed:
            over_s = self._read_s - trace.header.rules.longest_s
            rounds = [round_id for round_id, time_s in self._hired_s.items() if time_s > over_s]
            intervals = ServiceIntervals(trace, self._welcomes, self._end_s, rounds).on_air
            links = LinkRates.of_run(trace.header, intervals, self._plugins, self._cells.users)
            self._offload = Offload(trace.header, self._cells, intervals, links)
            self._intervals = [
                interval for interval in intervals if interval.station == self._station
            ]

    def _matters(self, type_: str, sender: str, round_id: str | None) -> bool:
        if self._others_matter or type_ == "fault":
            return True
        if round_id:
            return station_of(round_id) == self._station
        return any(each.uav == sender and each.end_s > self._read_s for each in self._intervals)
