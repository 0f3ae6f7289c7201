"""One station's accounts, kept minute by minute while its run goes on."""

import numpy as np

from skylease_orchestrator.accounts import Account
from skylease_orchestrator.accounts.carrying import MINUTE_S, Carrying
from skylease_orchestrator.accounts.cells import Cells
from skylease_orchestrator.accounts.flights import Flight, Flights
from skylease_orchestrator.accounts.links import Links
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.simulator.simulation import Simulation
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of

_NEWS = """
    SELECT seq, time_s, type, sender, round FROM messages
    WHERE seq > ? AND +type IN ('welcome', 'confirm', 'settle', 'telemetry', 'fault')
"""


class ReliefMeter:
    """It counts as `accounts_of` does, but reads only the flights that may still be on air."""

    def __init__(self, simulation: Simulation, station: str, plugins: Plugins) -> None:
        self._simulation, self._station, self._plugins = simulation, station, plugins
        trace = simulation.trace
        self._end_s = trace.header.duration_s or 0.0
        self._interference = trace.header.scenario["radio"]["interference"]
        self._welcomes = {welcome.name: welcome for _, welcome in trace.bodies(Welcome)}
        self._cells = Cells(trace, self._welcomes)
        self._read_s, self._read_seq = 0.0, 0
        self._hired_s: dict[str, float] = {}
        self._flights: list[Flight] = []
        self._carrying = Carrying(None, trace.header.rules.efficiency)

    def read_bits(self) -> float:
        """The excess that UAVs removed, in the minutes that have closed since the last call."""
        bits, now_s = 0.0, self._simulation.now_s
        while self._read_s < (end_s := min(self._read_s + MINUTE_S, self._end_s)) <= now_s:
            bits += self._relieved_bits(self._read_s, end_s)
            self._read_s = end_s
        return bits

    def _relieved_bits(self, start_s: float, end_s: float) -> float:
        self._follow_flights()
        on_air = [each for each in self._flights if each.start_s < end_s and start_s < each.end_s]
        if not on_air:
            return 0.0
        cell = self._cells[self._station]
        records = cell.records(start_s, end_s)
        account = Account(
            capacity_bits=np.array([cell.capacity_bps * (end_s - start_s)]),
            offered_bits=records.bits.sum(keepdims=True),
            carried_bits=self._carrying.carried_bits(on_air, records).sum(keepdims=True),
        )
        return float((account.excess_bits - account.unserved_bits).sum())

    def _follow_flights(self) -> None:
        trace, changed = self._simulation.trace, False
        for seq, time_s, type_, sender, round_id in list(trace.rows(_NEWS, self._read_seq)):
            self._read_seq = seq
            if type_ == "welcome":
                joined = trace.bodies(Welcome, after=seq - 1, upto=seq)
                self._welcomes |= {welcome.name: welcome for _, welcome in joined}
            elif self._matters(type_, sender, round_id):
                if type_ in ("confirm", "settle"):
                    self._hired_s.setdefault(round_id, time_s)
                changed |= type_ != "confirm"  # That alone neither begins nor ends a flight.
        if changed:
            over_s = self._read_s - trace.header.rules.service_s
            rounds = [round_id for round_id, time_s in self._hired_s.items() if time_s > over_s]
            flights = Flights(trace, self._welcomes, self._end_s, rounds).on_air
            links = Links(trace, flights, self._plugins, self._cells.users)
            self._carrying = Carrying(links, trace.header.rules.efficiency)
            self._flights = [flight for flight in flights if flight.station == self._station]

    def _matters(self, type_: str, sender: str, round_id: str | None) -> bool:
        if self._interference or type_ == "fault":
            return True
        if round_id:
            return station_of(round_id) == self._station
        return any(each.uav == sender and each.end_s > self._read_s for each in self._flights)
