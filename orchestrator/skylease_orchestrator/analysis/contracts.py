"""The contracts in a trace, one row for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import dist

from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.observation import Hotspot, Telemetry
from skylease_protocol.messages.service import Confirm, Progress, Settle
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of
from skylease_protocol.world import Craft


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
    """The true flight time."""
    theta: float
    power_w: float
    payment: float | None
    demand_bits: float
    """d, as predicted."""
    delivered_bits: float | None = None
    energy_j: float | None = None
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


class Contracts:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._crafts: dict[str, Craft] = {}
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
        report = trace.latest(Progress, round=round_id, sender=uav)
        arrived_s = report.arrived_s if report else None
        hotspot = hotspot_of(trace, request_entry, request)
        outcome = self._outcome(uav, award, settle, report) if settle else {}
        return ContractRow(
            round=round_id,
            station=station,
            uav=uav,
            status=settle.status if settle else "open",
            start_s=start_s,
            end_s=settle.end_s if settle else None,
            travel_s=self._travel_s(round_id, uav, start_s, arrived_s),
            theta=award.theta,
            power_w=award.power_w,
            payment=settle.payment if settle else None,
            demand_bits=request.demand_bits,
            claimed_travel_s=award.travel_s,
            delay_s=_between(request_entry.message.sent_s, arrived_s),
            overload_delay_s=_between(hotspot.since_s, arrived_s) if hotspot else None,
            **outcome,
        )

    def craft(self, uav: str) -> Craft:
        fleet = self._trace.header.rules.fleet
        if len(fleet) > 1 and uav not in self._crafts:
            for entry, welcome in self._trace.bodies(Welcome, after=self._welcomes_read):
                self._welcomes_read = entry.seq
                if welcome.uav:
                    self._crafts[welcome.name] = welcome.uav.craft
                if welcome.name == uav:
                    break
        return self._crafts.get(uav, fleet[0])

    def _travel_s(
        self, round_id: str, uav: str, start_s: float, arrived_s: float | None
    ) -> float | None:
        if arrived_s is not None:
            return arrived_s - start_s
        for _, course in self._trace.bodies(Telemetry, round=round_id, sender=uav):
            if course.target_m:
                return dist(course.position_m, course.target_m) / self.craft(uav).speed_mps
        return None

    def _outcome(
        self, uav: str, award: Award, settle: Settle, report: Progress | None
    ) -> dict[str, float]:
        craft, rules = self.craft(uav), self._trace.header.rules
        # A UAV that was cut off works on for a while unpaid, which its own last report shows.
        end_s = max(settle.end_s, report.through_s) if report else settle.end_s
        arrived_s = end_s if report is None or report.arrived_s is None else report.arrived_s
        energy_j = craft.propulsion_w * (arrived_s - settle.start_s)
        energy_j += (craft.hover_w + award.power_w) * (end_s - arrived_s)
        energy_j -= award.power_w * report.waited_s if report else 0.0
        served_s = _between(settle.arrived_s, settle.end_s) or 0.0
        value = rules.revenue_per_bit * rules.efficiency * served_s * settle.capacity_bps
        return {
            "delivered_bits": settle.delivered_bits,
            "energy_j": energy_j,
            "station_utility": value - settle.payment,
            "uav_utility": settle.payment - craft.energy_price * energy_j,
            "station_profit": rules.revenue_per_bit * settle.delivered_bits - settle.payment,
            "capacity_bps": settle.capacity_bps,
            "wanted_bits": settle.wanted_bits,
        }


def hired_rounds(trace: Trace) -> list[str]:
    """The rounds that came to a contract, in the order in which they did."""
    query = (
        "SELECT round FROM messages WHERE type IN ('confirm', 'settle') AND round IS NOT NULL "
        "GROUP BY round ORDER BY min(seq)"
    )
    return [round_id for (round_id,) in trace.rows(query)]


def hotspot_of(trace: Trace, entry: Entry, request: Request) -> Hotspot | None:
    """A request's hotspot, which need not be its station's latest. None if the trace lacks it."""
    told = trace.bodies(Hotspot, sender=entry.message.sender, upto=entry.seq, newest_first=True)
    return next((hotspot for _, hotspot in told if hotspot.number == request.hotspot), None)


def _between(start_s: float | None, end_s: float | None) -> float | None:
    return None if start_s is None or end_s is None else end_s - start_s
