"""Plays a batch through the real clearing and payment, with the true arrivals and costs."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from skylease.audit.joint.batches import AuditBatch
from skylease.audit.outcome import Awardee, Outcome, RoundReplay
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.station.auctioneer import BidsByUav, winners
from skylease_agents.wire.lots import value_curve
from skylease_protocol.messages.hiring import Reply, Request

Awards = Mapping[str, list[Awardee]]
"""For each lot, those who would be offered it in turn. Under `batch` there is at most one."""


class LotOutcome(NamedTuple):
    declined: list[str]
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class BatchOutcome:
    lots: Mapping[str, LotOutcome]

    def hires(self, uavs: Collection[str] | None = None) -> list[Outcome]:
        """Of these UAVs, or else of all."""
        hired = (lot.outcome for lot in self.lots.values() if lot.outcome.winner)
        return [each for each in hired if uavs is None or each.winner in uavs]

    def total(self, pool: Collection[str]) -> Outcome:
        """The pool's pay and utility, and all the stations' utility."""
        own = self.hires(pool)
        return Outcome(
            ", ".join(str(each.winner) for each in own) or None,
            sum(each.payment for each in own),
            sum(each.uav_utility for each in own),
            sum(each.station_utility for each in self.hires()),
        )

    @property
    def welfare(self) -> float:
        return sum(each.uav_utility + each.station_utility for each in self.hires())


class BatchReplay:
    """A batch whose bids can change. Contracts run to their end, unless a call says `recalled`."""

    def __init__(self, mechanism: Mechanism, batch: AuditBatch) -> None:
        self.mechanism, self.batch = mechanism, batch
        self._requests = {lot.id: lot.request for lot in batch.lots}
        self._rounds = {
            (lot.id, recalled): RoundReplay(
                mechanism, lot if recalled else replace(lot, recall_s=None), {}
            )
            for lot in batch.lots
            for recalled in (False, True)
        }
        self._scorer = _Scorer(mechanism) if isinstance(mechanism, BatchAuction) else None
        self._settled: dict[tuple[object, ...], tuple[Reply, Outcome]] = {}
        self.overpayment = 0.0
        """Under `batch`: the most by which any pay so far has passed the value of its bid."""
        self.bids: dict[str, dict[str, Reply]] = {}
        """The honest ones."""
        for lot in batch.lots:
            for uav, truth in lot.truths.items():
                if reply := mechanism.bid(lot.request, truth):
                    self.bids.setdefault(uav, {})[lot.id] = reply
        awards = self.awards(self.bids, {})
        self.honest, self.recalled = self.outcome(awards), self.outcome(awards, recalled=True)

    def awards(self, bids: BidsByUav, names: Mapping[str, str]) -> Awards:
        """`names` gives the operator of each bidder that goes under a false one."""
        if self._scorer is None:
            return {round_id: self._ranking(round_id, bids) for round_id in self._requests}
        self._scorer.names, awards = names, {}
        for round_id, won in winners(self._scorer, self._requests, bids).items():
            reply = bids[won.uav][round_id]
            offer = self.mechanism.offer(self._requests[round_id], reply, won.score_to_beat)
            awards[round_id] = [Awardee(won.uav, 1, reply, offer)]
        return awards

    def outcome(
        self, awards: Awards, pool: Collection[str] = (), *, recalled: bool = False
    ) -> BatchOutcome:
        """Every UAV declines what it cannot fly, and the pool also what it would lose by."""
        lots = {}
        for round_id, awardees in awards.items():
            _, taker = self._taker(round_id, awardees, pool, recalled)
            declined = [each.uav for each in awardees if not taker or each.rank < taker.rank]
            outcome = self._settle(round_id, taker, recalled) if taker else Outcome()
            lots[round_id] = LotOutcome(declined, outcome)
        return BatchOutcome(lots)

    def utility(self, awards: Awards, pool: Collection[str], *, recalled: bool = False) -> float:
        """The pool's in that outcome, without settling the others' contracts."""
        return sum(self._taker(*each, pool, recalled)[0] for each in awards.items())

    def _ranking(self, round_id: str, bids: BidsByUav) -> list[Awardee]:
        replies = {uav: own[round_id] for uav, own in bids.items() if round_id in own}
        ranking = enumerate(self.mechanism.rank(self._requests[round_id], replies), start=1)
        return [Awardee(uav, rank, replies[uav], offer) for rank, (uav, offer) in ranking]

    def _taker(
        self, round_id: str, awardees: list[Awardee], pool: Collection[str], recalled: bool
    ) -> tuple[float, Awardee | None]:
        """A decline changes no other lot, so the best subset to decline is found lot by lot."""
        options: list[tuple[float, Awardee | None]] = []
        for each in awardees:
            if self._rounds[round_id, recalled].can_serve(each.uav, each.reply, each.offer):
                if each.uav not in pool:
                    options.append((0.0, each))
                    break
                options.append((self._settle(round_id, each, recalled).uav_utility, each))
        else:
            options.append((0.0, None))
        return max(options, key=lambda option: option[0])

    def _settle(self, round_id: str, taker: Awardee, recalled: bool) -> Outcome:
        uav, rank, reply, offer = taker
        replay = self._rounds[round_id, recalled]
        key = round_id, replay.round.recall_s, uav, rank, id(reply), offer
        if key not in self._settled:
            self._settled[key] = reply, (outcome := replay.settle(taker))
            if self._scorer and reply.length_s:
                value = value_curve(replay.round.request).value(offer.travel_s, reply.length_s)
                self.overpayment = max(self.overpayment, outcome.payment - value)
        return self._settled[key][1]


class _Scorer(BatchAuction):
    """The mechanism under audit, as a liar's false names leave it."""

    def __init__(self, mechanism: BatchAuction) -> None:
        super().__init__(mechanism.rules)
        self._mechanism = mechanism
        self.names: Mapping[str, str] = {}

    def assess(self, request: Request, replies: Iterable[Reply]) -> Iterator[float | str]:
        return self._mechanism.assess(request, replies)

    def operator_of(self, uav: str) -> str:
        if uav in self.names and self._mechanism.options["by_operator"]:
            return self.names[uav]
        return self._mechanism.operator_of(uav)
