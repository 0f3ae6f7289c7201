"""What a station can sense of its cell: the load, and the records behind it."""

from skylease_agents.wire.traffic import source_of
from skylease_models.traffic.position_error import NoisyPositions
from skylease_models.traffic.repeating import RepeatingTraffic
from skylease_protocol.world import StationSetup


class TrafficSensor:
    def __init__(self, setup: StationSetup) -> None:
        self._capacity_bps = setup.capacity_bps
        self.source = source_of(setup)
        self._traffic = RepeatingTraffic(self.source, setup.period_s)
        self.load_bps, self.records = self._traffic.load_bps, self._traffic.records
        if error_m := setup.position_error_m:
            cell, seed = self.source.cell, self.source.seed
            self.records = NoisyPositions(self.records, cell, error_m, seed).records

    def is_overloaded(self, time_s: float) -> bool:
        return self.load_bps(time_s) > self._capacity_bps

    def next_overload_s(self, time_s: float) -> float | None:
        """The first time from now on when the load exceeds the capacity.

        Asking this once is the same as checking the load in every slot, and costs a quiet station
        nothing.
        """
        return self._traffic.next_overload_s(time_s, self._capacity_bps)
