"""What a lie in a batch gained: the batch as it was bid, against one with that UAV's bids honest.

As in `lies`, winners fly at their true speed and serve in full, here for as long as they bid. One
that could not fly for so long declines. A lie moves the pay of all its operator's UAVs, so the
gain is the operator's.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from skylease_agents.mechanisms.base import Claim, Service
from skylease_agents.station.auctioneer import BidsByUav, winners
from skylease_agents.wire.lots import value_curve
from skylease_data.text import printable
from skylease_models.market.contract import contract_cost
from skylease_orchestrator.analysis.explain.auction import RecordedAuction
from skylease_orchestrator.analysis.explain.facts import RoundFacts
from skylease_orchestrator.analysis.explain.lies import agree, effect
from skylease_orchestrator.analysis.explain.model import Lie
from skylease_orchestrator.units import fine_money
from skylease_protocol.messages.batch import Winner
from skylease_protocol.messages.hiring import Award, Reply


class _BatchPayoffs(NamedTuple):
    hired: str | None
    """For the story's own lot."""
    operators: Mapping[str, float]
    stations: float


class BatchLies:
    def __init__(self, facts: RoundFacts, auction: RecordedAuction) -> None:
        self._facts, self._auction = facts, auction
        self._claims: dict[tuple[str, str, float | None], Claim | None] = {}

    def of(self, uav: str) -> Lie | None:
        """None if its bid for this lot was honest, played no part, or cannot be judged."""
        facts, auction = self._facts, self._auction
        if facts.round not in auction.heard.get(uav, ()) or not self._claim(uav, facts.round):
            return None
        honest = self._honest(uav, facts.round)
        if honest and agree(honest, auction.heard[uav][facts.round]):
            return None
        bids = {lot: bid for lot in auction.requests if (bid := self._honest(uav, lot))}
        was, fair = self._as_bid, self._play(auction.heard | {uav: bids})
        operator = facts.rules.operator_of(uav)
        gain = was.operators.get(operator, 0.0) - fair.operators.get(operator, 0.0)
        rival_gain = sum(was.operators.values()) - sum(fair.operators.values()) - gain
        station_gain = was.stations - fair.stations
        text = f"{uav}'s misreport changed nothing."
        if was != fair:
            same = "still " * (fair.hired == was.hired)
            text = (
                f"Had {uav} been honest, {fair.hired or 'nobody'} would {same}have been hired. "
                f"Over the batch, the lie {effect(fine_money, printable(operator, 60), gain)}, "
                f"{effect(fine_money, 'the stations', station_gain)}, "
                f"and {effect(fine_money, 'its rivals', rival_gain)}."
            )
        return Lie(
            uav_gain=gain,
            station_gain=station_gain,
            honest_winner=fair.hired,
            rival_gain=rival_gain,
            text=text,
        )

    @cached_property
    def _as_bid(self) -> _BatchPayoffs:
        return self._play(self._auction.heard)

    def _claim(self, uav: str, lot: str, length_s: float | None = None) -> Claim | None:
        if (key := (uav, lot, length_s)) not in self._claims:
            facts, auction = self._facts, self._auction
            when = facts.hearing(uav, auction.sent[uav][0])
            seen = facts.sighting(uav, when, auction.requests[lot], length_s)
            self._claims[key] = seen.truth if seen and isinstance(seen.truth, Claim) else None
        return self._claims[key]

    def _honest(self, uav: str, lot: str) -> Reply | None:
        truth = self._claim(uav, lot)
        return self._auction.mechanism.bid(self._auction.requests[lot], truth) if truth else None

    def _play(self, bids: BidsByUav) -> _BatchPayoffs:
        auction, hired, stations = self._auction, None, 0.0
        operators: dict[str, float] = defaultdict(float)
        for lot, winner in winners(auction.mechanism, auction.requests, bids).items():
            if utilities := self._serve(lot, winner):
                operators[self._facts.rules.operator_of(winner.uav)] += utilities[0]
                stations += utilities[1]
                hired = winner.uav if lot == self._facts.round else hired
        return _BatchPayoffs(hired, operators, stations)

    def _serve(self, lot: str, winner: Winner) -> tuple[float, float] | None:
        """The utilities of the UAV and of the station. One with no telemetry is believed."""
        mechanism, request, bid = self._auction.mechanism, self._auction.requests[lot], winner.reply
        offer, length_s = mechanism.offer(request, bid, winner.score_to_beat), bid.length_s or 0.0
        travel_s, cost = offer.travel_s, bid.price or 0.0
        if longest := self._claim(winner.uav, lot):
            truth = self._claim(winner.uav, lot, length_s)
            if truth is None or longest.inability(offer.power_w, mechanism.terms, length_s):
                return None
            travel_s = min(truth.travel_s, length_s)
            cost = contract_cost(travel_s, offer.power_w, truth.terms(mechanism.terms))
        terms: dict[str, Any] = {
            "travel_s": offer.travel_s,
            "payment": offer.payment,
            "length_s": length_s,
        }
        payment = mechanism.pay(
            request, Award.model_construct(**terms), Service(travel_s, 1.0, 0.0)
        )
        return payment - cost, value_curve(request).value(travel_s, length_s) - payment
