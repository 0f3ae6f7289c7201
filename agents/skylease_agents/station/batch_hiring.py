"""Fills a station's vacant parts under the mechanism `batch`.

The station lists them as lots in its ticket for the lock. When the ticket is granted, each lot is a
round. The holder's `Auctioneer` finds the winners, and each station then awards its own. A part
that found nobody is listed again at once, so it is in any batch that comes before its own retry.

A lot has no runner-up. So a winner that does not take its award is barred from that part, until a
batch finds nobody else for it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from math import inf
from typing import Any

from skylease_agents.machine import Actions, Send, Timer, Wake
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.station import auctioneer
from skylease_agents.station.hiring import Hiring
from skylease_agents.station.lock_client import LockState
from skylease_agents.station.round import Round
from skylease_agents.wire.lots import request_for
from skylease_agents.wire.radio import link_terms
from skylease_protocol.codec import Message
from skylease_protocol.messages.batch import Allocation, Bids, Clearing, Lot
from skylease_protocol.messages.hiring import MAX_BARRED, Accept, ValueSteps
from skylease_protocol.messages.lock import Grant
from skylease_protocol.names import OBSERVERS, round_id, station_of

_CLEARING_TIMER = "clearing"


class BatchHiring(Hiring):
    _mechanism: BatchAuction

    def __init__(
        self,
        *arguments: Any,
        values: Callable[[Sequence[int], float], list[ValueSteps]],
        power_w: float,
    ) -> None:
        """`values` gives what each of some vacant parts is worth now."""
        super().__init__(*arguments)
        self._values, self._power_w = values, power_w
        self._bidders: set[str] = set()
        self._lots: tuple[Lot, ...] = ()
        """Those of its ticket, until the ticket has had its batch."""
        self._token: int | None = None
        """That of the batch that it is in."""
        self._rounds: dict[str, Round] = {}
        self._unfilled: list[Round] = []
        self._barred: dict[tuple[int, int], tuple[str, ...]] = {}
        """By hotspot and part."""
        self._auctioneer: auctioneer.Auctioneer | None = None
        self._clearing: Message | None = None
        """One that may have overtaken its grant."""

    @property
    def rounds(self) -> list[Round]:
        return list(self._rounds.values())

    @property
    def hotspots(self) -> set[int]:
        return super().hotspots | {lot.hotspot for lot in self._lots}

    def stop(self) -> Actions:
        self._auctioneer, self._lots = None, ()
        yield from super().stop()

    def handle(self, event: Message | Timer, now_s: float) -> Actions:
        lease = self._lease(now_s)
        match event:
            case Message(body=Bids() as bids) if self._auctioneer:
                self._auctioneer.on_bids(event.sender, bids)
            case Message(body=Clearing(allocations=allocations)):
                if any(each.round in self._open_rounds() for each in allocations):
                    self._clearing = event
            case Message() if (lot := self._rounds.get(event.round or "")) and lot.concerns(event):
                if lease:
                    yield from lot.on_message(event, lease, now_s)
            case Timer(name=name) if lease:
                yield from self._on_timer(name, lease, now_s)
                yield from super().handle(event, now_s)
            case _:
                yield from super().handle(event, now_s)

    def advance(self, now_s: float) -> Actions:
        if self._lots and (grant := self._lock.lease(now_s)):
            yield from self._begin(grant, now_s)
        if self._token is not None:
            yield from self._continue(now_s)
        if self._token is None:
            yield from self._list(now_s)

    def _on_timer(self, name: str, lease: Grant, now_s: float) -> Actions:
        if name == auctioneer.TIMER and self._auctioneer:
            clearing, self._auctioneer = self._auctioneer.close(), None
            self._bidders.update(clearing.heard)
            yield from self._publish(clearing, lease, now_s)
        for each in self.rounds:
            if name == each.timer:
                yield from each.on_timer(lease, now_s)
            elif name == _CLEARING_TIMER and not each.award:  # The holder has fallen silent.
                yield from each.abort("lease_lost")

    def _open_rounds(self) -> set[str]:
        return self._rounds.keys() | {lot.round for lot in self._lots}

    def _lease(self, now_s: float) -> Grant | None:
        """A lock that has lost its disk may grant the same ticket again, for another batch."""
        lease = self._lock.lease(now_s)
        return lease if lease and lease.token == self._token else None

    def _list(self, now_s: float) -> Actions:
        """Keep the ticket's lots the same as the parts that are due."""
        due = self._due_s(now_s, now_s) if self.vacancies.parts else {}
        parts = [part for part in due if due[part] <= now_s]
        next_s = min((at_s for at_s in due.values() if at_s > now_s), default=inf)
        yield Wake("vacancy", next_s if next_s < inf else None)
        listed = {(lot.hotspot, lot.part) for lot in self._lots}
        wanted = set(map(self.vacancies.address, parts))
        if not wanted:
            self._lots = ()
            yield from self._lock.release()
        elif listed != wanted or self._lock.state is LockState.FREE:
            numbers = count(self.vacancies.rounds + 1)
            self._lots = tuple(map(self._lot, numbers, parts, self._values(parts, now_s)))
            yield self._keep(rounds=self.vacancies.rounds + len(parts))
            yield from self._lock.ask(self._area(), now_s, self._lots, self._retry_at_s or None)

    def _lot(self, number: int, index: int, value: ValueSteps) -> Lot:
        part, address = self.part(index), self.vacancies.address(index)
        return Lot(
            round=round_id(self._name, number),
            hotspot=address[0],
            part=address[1],
            demand_bits=part.demand_bits,
            service_point_m=part.service_point_m,
            power_w=self._power_w,
            gain=link_terms(part, self._mechanism.max_power_w)["gain"],
            carrier=part.carrier,
            value=value,
            barred=self._barred.get(address),
        )

    def _begin(self, lease: Grant, now_s: float) -> Actions:
        lots, self._lots, self._token = self._lots, (), lease.token
        for lot in lots:
            request = request_for(lot, lease, self._mechanism.terms)
            self._rounds[lot.round] = Round(lot.round, request, self._mechanism, f"lot {lot.round}")
            yield Send(request, OBSERVERS, lot.round)
        if lease.holder == self._name:
            self._auctioneer = auctioneer.Auctioneer(lease, self._mechanism)
            yield from self._auctioneer.open(now_s)
        else:
            rules = self._rules
            yield Wake(_CLEARING_TIMER, now_s + rules.bidding_s + rules.timeouts.accept_s)

    def _publish(self, clearing: Clearing, lease: Grant, now_s: float) -> Actions:
        yield Send(clearing, OBSERVERS)
        by_station: dict[str, list[Allocation]] = defaultdict(list)
        for allocation in clearing.allocations:
            by_station[station_of(allocation.round)].append(allocation)
        own = by_station.pop(self._name, [])
        for station, allocations in by_station.items():
            yield Send(Clearing(token=clearing.token, allocations=tuple(allocations)), station)
        yield from self._award(own, lease, now_s)

    def _award(self, allocations: Sequence[Allocation], lease: Grant, now_s: float) -> Actions:
        for allocation in allocations:
            self.uavs_heard = max(self.uavs_heard, allocation.bids, len(self._bidders))
            if (each := self._rounds.get(allocation.round)) and not (each.award or each.outcome):
                yield from each.award_as(allocation, lease, now_s)

    def _continue(self, now_s: float) -> Actions:
        lease, message, self._clearing = self._lease(now_s), self._clearing, None
        match message:
            case Message(body=Clearing(token=self._token) as clearing) if (
                lease and message.sender == lease.holder
            ):
                yield from self._award(clearing.allocations, lease, now_s)
        for each in self.rounds:
            if not each.outcome and not lease:
                yield from each.abort("lease_lost")
            if each.outcome:
                del self._rounds[each.id]
                yield Wake(each.timer, None)
                if isinstance(each.outcome, Accept):
                    yield from self._hire(each, each.outcome, now_s)
                else:
                    self._unfilled.append(each)
        if not self._rounds:
            yield from self._finish(now_s)

    def _finish(self, now_s: float) -> Actions:
        yield Wake(_CLEARING_TIMER, None)
        unfilled = [each for each in self._unfilled if self._is_vacant(each.request)]
        self._token, self._auctioneer, self._unfilled, self._barred = None, None, [], {}
        for each in unfilled:
            if award := each.award:
                barred = (*(each.request.barred or ()), award.uav)[-MAX_BARRED:]
                self._barred[each.request.hotspot, each.request.part] = barred
        if unfilled:
            yield self._retry_later(unfilled[0].request, now_s)
