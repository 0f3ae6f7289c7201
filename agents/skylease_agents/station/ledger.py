"""A station's contracts, from confirmation to receipt.

The ledger is the one place where a contract comes into being, and it is saved before the UAV is
told. So whatever is lost or repeated, the ledger's answer to a UAV is always the same: confirm
while the contract runs, the one settlement once it has ended, and cancel if there never was one.
"""

from collections.abc import Callable

from skylease_agents.machine import Actions, Save, Saved, Send, Wake, backoff_s
from skylease_agents.mechanisms.base import ROUNDING, Mechanism, Service
from skylease_agents.station.meter import Meter, Span
from skylease_agents.station.payment import SortieCosts, payment_for
from skylease_models.radio.scheduler import pooled
from skylease_protocol.codec import Message
from skylease_protocol.fields import Model
from skylease_protocol.messages.hiring import Accept, Award, Cancel, Request
from skylease_protocol.messages.service import Confirm, Progress, Recall, Receipt, Settle, Status
from skylease_protocol.world import StationSetup


class LedgerEntry(Model):
    round: str
    request: Request
    award: Award
    capacity_bps: float
    limit_bps: float | None = None
    """Traffic above this is left for later contracts to count. By default, it takes all."""
    start_s: float
    end_s: float
    """When it is due to end."""
    through_s: float
    arrived_s: float | None = None
    on_air_s: float | None = None
    """When the UAV began to transmit."""
    delivered_bits: float = 0.0
    open_s: float = 0.0
    """How much of the latest metering span has been reported."""
    open_bits: float = 0.0
    """The delivered bits that fall in that span."""
    recall_by_s: float | None = None
    """If it is recalled, when to give up on the UAV's last report."""
    settle: Settle | None = None

    def span(self, start_s: float, end_s: float) -> Span:
        return Span(self.request.hotspot, self.request.part, start_s, end_s, self.limit_bps)


class LedgerTotals(Model):
    paid: float = 0.0
    delivered_bits: float = 0.0
    ended: tuple[Span, ...] = ()
    """Recent service by contracts that are over, which others must not count again."""


class Ledger:
    """Each contract has a timer, named after its round."""

    def __init__(
        self,
        setup: StationSetup,
        mechanism: Mechanism,
        meter: Meter,
        saved: Saved,
        on_end: Callable[[LedgerEntry, float], Actions],
    ) -> None:
        self._mechanism, self._meter, self._on_end = mechanism, meter, on_end
        self._meter_s = setup.meter_s
        self._rules, self._timeouts = mechanism.rules, mechanism.rules.timeouts
        self.totals = LedgerTotals.model_validate_json(saved.get("totals", "{}"))
        stored = (v for key, v in saved.items() if key.startswith("contract "))
        self.contracts = {c.round: c for c in map(LedgerEntry.model_validate_json, stored)}
        self._reminders: dict[str, int] = {}
        self._recall_by_s: float | None = None

    @property
    def running(self) -> list[LedgerEntry]:
        return [contract for contract in self.contracts.values() if contract.settle is None]

    @property
    def hotspots(self) -> set[int]:
        """The numbers of the hotspots that contracts serve."""
        return {contract.request.hotspot for contract in self.running}

    def served_after(self, time_s: float) -> bool:
        return bool(self.running) or any(span.end_s > time_s for span in self.totals.ended)

    def resume(self, now_s: float) -> Actions:
        """After a restart, give each UAV time to report before it is given up for lost."""
        for contract in self.contracts.values():
            yield Wake(contract.round, now_s if contract.settle else now_s + self._silence_s)

    def open(self, contract: LedgerEntry, now_s: float) -> Actions:
        yield self._keep(contract)
        yield Wake(contract.round, now_s + self._silence_s)
        yield from self._confirm(contract, now_s)

    def recall(self, round_id: str, now_s: float) -> Actions:
        """End one contract early. Its UAV stops when it hears, or for want of confirmations."""
        contract = self.contracts[round_id]
        yield self._keep(contract.model_copy(update={"recall_by_s": now_s + self._silence_s}))
        yield from self.on_timer(round_id, now_s)

    def recall_all(self, now_s: float, by_s: float) -> Actions:
        self._recall_by_s = by_s
        for round_id in list(self.contracts):
            self._reminders.pop(round_id, None)
            yield from self.on_timer(round_id, now_s)

    def on_message(self, message: Message, round_id: str, now_s: float) -> Actions:
        contract = self.contracts.get(round_id)
        if contract is None or contract.award.uav != message.sender:
            if isinstance(message.body, Accept | Progress):
                yield Send(Cancel(), message.sender, round_id)
            return
        match message.body:
            case Receipt() if contract.settle:
                del self.contracts[round_id]
                self._reminders.pop(round_id, None)
                yield Save(f"contract {round_id}", None)
                yield Wake(round_id, None)
            case Accept() | Progress() if contract.settle:
                yield Send(contract.settle, message.sender, round_id)
            case Accept():
                yield from self._confirm(contract, now_s)
            case Progress() as progress:
                yield from self._on_progress(contract, progress, now_s)

    def on_timer(self, round_id: str, now_s: float) -> Actions:
        if (contract := self.contracts.get(round_id)) is None:
            return
        if contract.settle:
            yield Send(contract.settle, contract.award.uav, round_id)
            yield Wake(round_id, now_s + self._next_wait_s(round_id))
        elif (by_s := self._recalled_by_s(contract)) is not None and now_s < by_s:
            leaving = self._recall_by_s is not None
            wait_s = self._timeouts.resend_s if leaving else self._next_wait_s(round_id)
            yield Send(Recall(), contract.award.uav, round_id)
            yield Wake(round_id, min(by_s, now_s + wait_s))
        else:
            yield from self._settle(contract, "lost", now_s)

    def _next_wait_s(self, round_id: str) -> float:
        attempt = self._reminders[round_id] = self._reminders.get(round_id, -1) + 1
        return backoff_s(self._timeouts.resend_s, attempt, 5 * self._timeouts.report_s)

    def _recalled_by_s(self, contract: LedgerEntry) -> float | None:
        return contract.recall_by_s if self._recall_by_s is None else self._recall_by_s

    def _on_progress(self, contract: LedgerEntry, progress: Progress, now_s: float) -> Actions:
        through_s, arrived_s = min(progress.through_s, contract.end_s), progress.arrived_s
        from_the_future = through_s > now_s + self._timeouts.accept_s
        if from_the_future or (arrived_s is not None and not contract.start_s <= arrived_s):
            return
        if contract.arrived_s is None and arrived_s is not None and arrived_s <= through_s:
            on_air_s = min(arrived_s + progress.waited_s, through_s)
            contract = contract.model_copy(update={"arrived_s": arrived_s, "on_air_s": on_air_s})
        if through_s > contract.through_s:
            contract, bits = self._metered(contract, through_s)
            yield self._total(delivered_bits=self.totals.delivered_bits + bits)
        if progress.ended:
            early: Status = "abandoned" if self._recalled_by_s(contract) is None else "recalled"
            served_out = contract.through_s >= contract.end_s * (1 - ROUNDING)
            whole = served_out and contract.arrived_s is not None
            yield from self._settle(contract, "completed" if whole else early, now_s, progress)
        else:
            yield self._keep(contract)
            yield from self._confirm(contract, now_s)

    def _metered(self, contract: LedgerEntry, through_s: float) -> tuple[LedgerEntry, float]:
        """The contract with a report counted, and the bits that the report adds.

        Bursts even out within a span. So the spans are fixed, and a report that comes in the
        middle of one is counted again with the rest of it.
        """
        bits, open_s, open_bits = -contract.open_bits, 0.0, 0.0
        if contract.on_air_s is not None:
            start_s = max(contract.through_s - contract.open_s, contract.on_air_s)
            while self._meter_s and start_s + self._meter_s <= through_s:
                bits += self._carried_bits(contract, start_s, start_s + self._meter_s)
                start_s += self._meter_s
            bits += (rest := self._carried_bits(contract, start_s, through_s))
            if self._meter_s:
                open_s, open_bits = through_s - start_s, rest
        bits = max(bits, -contract.delivered_bits)
        counted = {"delivered_bits": contract.delivered_bits + bits, "through_s": through_s}
        return contract.model_copy(
            update=counted | {"open_s": open_s, "open_bits": open_bits}
        ), bits

    def _carried_bits(self, contract: LedgerEntry, start_s: float, end_s: float) -> float:
        """What users wanted in a span, up to what the link could carry."""
        span = contract.span(start_s, end_s)
        others = [
            older.span(older.on_air_s, older.end_s)
            for older in self.running
            if older.on_air_s is not None and older.request.hotspot < span.hotspot
        ]
        others += [
            ended
            for ended in self.totals.ended
            if ended.end_s > span.start_s
            and ended.hotspot != span.hotspot
            and ended.hotspot in self._meter.hotspots
        ]
        wanted_bits = self._meter.wanted_bits(span, others)
        link_bps = self._rules.efficiency * contract.capacity_bps
        return max(0.0, pooled(wanted_bits, link_bps, end_s - start_s))

    def _confirm(self, contract: LedgerEntry, now_s: float) -> Actions:
        if contract.recall_by_s is not None:
            yield Send(Recall(), contract.award.uav, contract.round)
        elif self._recall_by_s is None:
            confirm = Confirm(start_s=contract.start_s, through_s=contract.through_s)
            yield Send(confirm, contract.award.uav, contract.round)
            if now_s < contract.end_s:  # So no UAV can keep a contract open by reporting for ever.
                yield Wake(contract.round, max(now_s, contract.through_s) + self._silence_s)

    def _settle(
        self, contract: LedgerEntry, status: Status, now_s: float, last: Progress | None = None
    ) -> Actions:
        arrived_s, end_s = contract.arrived_s, contract.through_s
        service = Service.observed(
            status,
            contract.start_s,
            arrived_s,
            end_s,
            contract.delivered_bits,
            self._rules,
            contract.award.length_s,
        )
        deal = contract.request, contract.award, service
        payment = payment_for(self._mechanism, *deal, end_s - contract.start_s, _costs_of(last))
        self._reminders.pop(contract.round, None)
        recent_s = now_s - 2 * self._silence_s - (self._meter_s or 0.0)
        ended = [span for span in self.totals.ended if span.end_s > recent_s]
        if contract.on_air_s is not None:
            ended.append(contract.span(contract.on_air_s, end_s))
        yield self._total(paid=self.totals.paid + payment, ended=tuple(ended))
        settle = Settle(
            status=status,
            payment=payment,
            start_s=contract.start_s,
            arrived_s=arrived_s,
            end_s=end_s,
            capacity_bps=contract.capacity_bps,
            delivered_bits=contract.delivered_bits,
            wanted_bits=self._meter.wanted_bits(contract.span(contract.start_s, end_s)),
            paid=self.totals.paid,
        )
        contract = contract.model_copy(update={"settle": settle})
        yield self._keep(contract)
        yield from self.on_timer(contract.round, now_s)
        yield from self._on_end(contract, now_s)

    @property
    def _silence_s(self) -> float:
        """A little longer than a UAV serves unconfirmed, so that a lost one has surely stopped."""
        return self._timeouts.report_s + self._timeouts.patience_s + self._timeouts.accept_s

    def _keep(self, contract: LedgerEntry) -> Save:
        self.contracts[contract.round] = contract
        return Save(f"contract {contract.round}", contract)

    def _total(self, **changes: object) -> Save:
        self.totals = self.totals.model_copy(update=changes)
        return Save("totals", self.totals)


def _costs_of(report: Progress | None) -> SortieCosts | None:
    if report is None or report.cost is None or report.planned_cost is None:
        return None
    return SortieCosts(report.cost, report.planned_cost)
