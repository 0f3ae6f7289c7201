"""The contracts in a trace, one row for each."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from skylease_agents.wire.flight import HOUR_S
from skylease_models.flight.model import FlightModel
from skylease_orchestrator.analysis.energy import energy_between_j
from skylease_orchestrator.analysis.flights import FlightLog, Usage
from skylease_orchestrator.trace.queries import hired_rounds
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.flight import Clearance
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.observation import Hotspot, Telemetry
from skylease_protocol.messages.service import Confirm, Progress, Settle
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of
from skylease_protocol.world import Craft, UavSetup


@dataclass(frozen=True, slots=True)
class ContractRow:
    """A row of contracts.csv. What is not known until settlement is None before it."""

    round: str
    station: str
    uav: str
    status: str
    """`open`, or how it was settled."""
    start_s: float
    end_s: float | None
    travel_s: float | None
    """The true flight time. If the UAV did not arrive, what the whole flight would have taken."""
    theta: float
    power_w: float
    payment: float | None
    demand_bits: float
    """d, as predicted, for a contract of this length."""
    delivered_bits: float | None = None
    energy_j: float | None = None
    """By the UAV's telemetry, with its way home. None if it sent none."""
    station_utility: float | None = None
    """The paper's U, which earns on capacity."""
    uav_utility: float | None = None
    station_profit: float | None = None
    """What users paid for the bits delivered, less the payment."""
    capacity_bps: float | None = None
    wanted_bits: float | None = None
    """The traffic that d predicted."""
    claimed_travel_s: float | None = None
    delay_s: float | None = None
    """From the request to the arrival."""
    overload_delay_s: float | None = None
    """From the start of the overload, or of this cycle of it, to the arrival."""
    _: KW_ONLY
    operator: str
    length_s: float
    """As awarded, flight included. It is T, except in a batch."""


class Contracts:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._setups: dict[str, UavSetup] = {}
        self._usages: dict[str, tuple[int, dict[str, Usage]]] = {}
        self._welcomes_read = 0

    def __iter__(self) -> Iterator[ContractRow]:
        for round_id in hired_rounds(self._trace):
            if row := self.of(round_id):
                yield row

    def of(self, round_id: str) -> ContractRow | None:
        """The round's contract, if it has one."""
        trace, station = self._trace, station_of(round_id)
        asked = next(trace.bodies(Request, round=round_id), None)
        settled = next(trace.bodies(Settle, round=round_id), None)
        agreed = settled or next(trace.bodies(Confirm, round=round_id), None)
        if asked is None or agreed is None:
            return None
        (request_entry, request), uav = asked, agreed[0].message.to
        if (award := trace.latest(Award, round=round_id, agent=uav)) is None:
            return None
        start_s, settle = agreed[1].start_s, settled[1] if settled else None
        reports = trace.bodies(Progress, round=round_id, sender=uav, newest_first=True, limit=1)
        last_entry, report = next(reports, (agreed[0], None))
        arrived_s = report.arrived_s if report else None
        hotspot, rules = hotspot_of(trace, request_entry, request), trace.header.rules
        length_s = award.length_s or rules.service_s
        outcome = (
            self._outcome(round_id, uav, settle, report, max(agreed[0].seq, last_entry.seq))
            if settle
            else {}
        )
        return ContractRow(
            round=round_id,
            station=station,
            uav=uav,
            status=settle.status if settle else "open",
            start_s=start_s,
            end_s=settle.end_s if settle else None,
            travel_s=self._planned_s(round_id, uav, request)
            if arrived_s is None
            else arrived_s - start_s,
            theta=award.theta,
            power_w=award.power_w,
            payment=settle.payment if settle else None,
            demand_bits=request.demand_bits * (length_s / rules.service_s),
            claimed_travel_s=award.travel_s,
            delay_s=_between(request_entry.message.sent_s, arrived_s),
            overload_delay_s=_between(hotspot.since_s, arrived_s) if hotspot else None,
            operator=rules.operator_of(uav),
            length_s=length_s,
            **outcome,
        )

    def craft(self, uav: str) -> Craft:
        fleet = self._trace.header.rules.fleet
        return self.setup(uav).craft if len(fleet) > 1 else fleet[0]

    def setup(self, uav: str) -> UavSetup:
        """Where all UAVs fly alike, any one's stands for it, and a large trace need not be read."""
        rules = self._trace.header.rules
        alike = len(rules.fleet) == 1 and rules.flight is None
        if uav not in self._setups and not (alike and self._setups):
            for entry, welcome in self._trace.bodies(Welcome, after=self._welcomes_read):
                self._welcomes_read = entry.seq
                if welcome.uav:
                    self._setups[welcome.name] = welcome.uav
                    if alike or welcome.name == uav:
                        break
        return self._setups.get(uav) or next(iter(self._setups.values()))

    def _usage(self, uav: str, round_id: str) -> Usage | None:
        if self._usages.get(uav, (None,))[0] != (extent := self._trace.last_seq):
            log = FlightLog(self._trace, uav, self.setup(uav), to_landing=True)
            self._usages[uav] = extent, log.usage_by_round()
        return self._usages[uav][1].get(round_id)

    def _planned_s(self, round_id: str, uav: str, request: Request) -> float | None:
        """The time of the flight that a UAV set off on, with all its legs."""
        if self._trace.header.rules.flight:
            cleared = self._trace.bodies(Clearance, round=round_id, to=uav, newest_first=True)
            services = (clearance.service for _, clearance in cleared)
            return next((each.arrives_s - each.start_s for each in services if each), None)
        for _, course in self._trace.bodies(Telemetry, round=round_id, sender=uav):
            if course.target_m:
                model = FlightModel(self.craft(uav), self.setup(uav).skyline)
                flight = model.plan(course.position_m, request.service_point_m, course.at_s)
                return flight.duration_s
        return None

    def _outcome(
        self, round_id: str, uav: str, settle: Settle, report: Progress | None, upto: int
    ) -> dict[str, float | None]:
        craft, rules = self.craft(uav), self._trace.header.rules
        # A UAV that was cut off works on for a while unpaid, which its own last report shows.
        end_s = max(settle.end_s, report.through_s) if report else settle.end_s
        energy_j, flight_s = None, end_s - settle.start_s
        if rules.flight is None:
            energy_j = energy_between_j(self._trace, uav, craft, settle.start_s, end_s, upto)
        elif usage := self._usage(uav, round_id):
            energy_j, flight_s = usage
        income = settle.payment - rules.cost_per_hour(craft) * flight_s / HOUR_S
        utility = None if energy_j is None else income - craft.energy_price * energy_j
        served_s = _between(settle.arrived_s, settle.end_s) or 0.0
        value = rules.revenue_per_bit * rules.efficiency * served_s * settle.capacity_bps
        return {
            "delivered_bits": settle.delivered_bits,
            "energy_j": energy_j,
            "station_utility": value - settle.payment,
            "uav_utility": utility,
            "station_profit": rules.revenue_per_bit * settle.delivered_bits - settle.payment,
            "capacity_bps": settle.capacity_bps,
            "wanted_bits": settle.wanted_bits,
        }


def hotspot_of(trace: Trace, entry: Entry, request: Request) -> Hotspot | None:
    """A request's hotspot, which need not be its station's latest. None if the trace lacks it."""
    told = trace.bodies(Hotspot, sender=entry.message.sender, upto=entry.seq, newest_first=True)
    return next((hotspot for _, hotspot in told if hotspot.number == request.hotspot), None)


def _between(start_s: float | None, end_s: float | None) -> float | None:
    return None if start_s is None or end_s is None else end_s - start_s
