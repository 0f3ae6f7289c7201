"""Tells a batch: who was in it, who got what, what each operator added, and who paid."""

from collections import defaultdict
from collections.abc import Sequence
from math import isclose
from typing import Any

from skylease_agents.station.auctioneer import surplus_matrix
from skylease_data.text import printable
from skylease_orchestrator.analysis.explain.auction import RecordedAuction
from skylease_orchestrator.analysis.explain.facts import MOST_LISTED, RoundFacts
from skylease_orchestrator.analysis.explain.model import (
    BatchStory,
    LotStory,
    OperatorStory,
    Replacement,
    Sale,
    Vacancy,
)
from skylease_orchestrator.trace import queries
from skylease_orchestrator.units import count, listing, money, seconds
from skylease_protocol.messages.batch import Winner
from skylease_protocol.messages.hiring import Unmet
from skylease_protocol.messages.service import Confirm, Settle

VACANCIES: dict[Vacancy, str] = {
    "holder_silent": "the batch's holder gave no result",
    "no_bids": "the holder heard no bid for it",
    "no_valid_bid": "no bid for it was valid",
    "better_lots": "the UAVs that bid for it went to better lots",
    "passed_over": "the holder passed over a valid bid, which `trace check` will report",
}
_LONGEST_CHAIN = 6


def batch_story(facts: RoundFacts, auction: RecordedAuction) -> BatchStory:
    chains = _chains(auction)
    lots = [_lot(facts, auction, round_id, chains or {}) for round_id in auction.requests]
    sales = [lot.sale for lot in lots if lot.sale]
    welfare = sum(sale.surplus for sale in sales) if auction.clearing else None
    return BatchStory(
        token=auction.token,
        holder=auction.holder,
        stations=auction.stations,
        bidders=len(auction.heard),
        welfare=welfare,
        lots=lots,
        operators=[] if chains is None else _operators(auction, lots, welfare or 0.0),
        text=_overview(facts, auction, welfare, chains is not None),
    )


def lot_lines(story: BatchStory, round_id: str) -> list[str]:
    """The round's own lot comes first."""
    lots = sorted(story.lots, key=lambda lot: lot.round != round_id)
    return _some([lot.text for lot in lots], "lot")


def operator_lines(story: BatchStory) -> list[str]:
    return _some([operator.text for operator in story.operators], "operator")


def _some(lines: list[str], noun: str) -> list[str]:
    if rest := lines[MOST_LISTED:]:
        return [*lines[:MOST_LISTED], f"The story's JSON has {count(len(rest), f'more {noun}')}."]
    return lines


def _chains(auction: RecordedAuction) -> dict[str, list[Replacement]] | None:
    """Clears the batch again. None unless that gives the holder's winners and charges."""
    from skylease_models.market.assignment import clear  # SciPy's optimisers are slow to load.

    rounds, uavs = list(auction.requests), sorted(auction.heard)
    matches = clear(*surplus_matrix(auction.mechanism, auction.requests, auction.heard))
    if auction.clearing is None or len(matches) != len(auction.winners):
        return None
    chains = {}
    for match in matches:
        winner = auction.winners.get(rounds[match.lot])
        if winner is None or winner.uav != uavs[match.uav]:
            return None
        if not isclose(winner.score_to_beat, match.charge, rel_tol=1e-6, abs_tol=1e-6):
            return None
        chains[rounds[match.lot]] = [
            Replacement(round=rounds[lot], uav=None if uav is None else uavs[uav])
            for lot, uav in match.replacements
        ]
    return chains


def _overview(
    facts: RoundFacts, auction: RecordedAuction, welfare: float | None, is_sound: bool
) -> str:
    holder, lots = auction.holder, count(len(auction.requests), "lot")
    text = f"{holder} held batch {auction.token}, with {lots} of {listing(auction.stations, 10)}. "
    broadcast = auction.messages.broadcast
    outage = facts.outage_in_bidding(holder)
    why = f" It was {outage}." if outage else ""
    if broadcast is None:
        return f"{text}The trace has no call for bids from it.{why}"
    text += f"It called for bids at {seconds(broadcast.time_s)}, and "
    bidders = count(len(auction.heard), "UAV")
    if welfare is None:
        return f"{text}{bidders} bid, but the trace has no result from it.{why}"
    filled = count(len(auction.winners), "lot")
    text += f"heard {bidders}. It filled {filled}" if auction.heard else "heard none"
    if auction.winners:
        text += f", for a surplus W of {money(welfare)}: their values, less reserves and prices"
    if not is_sound:
        text += ". The bids in the trace give another result, so run `trace check`"
    return f"{text}."


def _lot(
    facts: RoundFacts,
    auction: RecordedAuction,
    round_id: str,
    chains: dict[str, list[Replacement]],
) -> LotStory:
    request, mechanism = auction.requests[round_id], auction.mechanism
    bids, reserve = len(auction.bidders(round_id)), mechanism.reserve(request)
    known: dict[str, Any] = {
        "round": round_id,
        "opened": queries.has_round(facts.trace, round_id),
        "bids": bids,
        "reserve": reserve,
    }
    if vacancy := auction.vacancy(round_id):
        text = f"{round_id} stayed in the book, because {VACANCIES[vacancy]}."
        return LotStory(**known, sale=None, vacancy=vacancy, text=text)
    sale = _sale(facts, auction, round_id, auction.winners[round_id], chains.get(round_id, []))
    owner = "" if sale.operator == sale.uav else f" of {printable(sale.operator, 60)}"
    text = (
        f"{round_id} had {count(bids, 'bid')}, and went to {sale.uav}{owner}, which asked "
        f"{money(sale.price)}. Its value of {money(sale.value)}, less a reserve of "
        f"{money(reserve)} and a charge of {money(sale.charge)}, makes a payment of "
        f"{money(sale.payment)}. {_outcome(facts, round_id, sale, known['opened'])}."
    )
    return LotStory(**known, sale=sale, vacancy=None, text=text)


def _sale(
    facts: RoundFacts,
    auction: RecordedAuction,
    round_id: str,
    winner: Winner,
    chain: list[Replacement],
) -> Sale:
    request, mechanism, bid = auction.requests[round_id], auction.mechanism, winner.reply
    value, price = mechanism.value(request, bid), bid.price or 0.0
    settle = facts.trace.latest(Settle, round=round_id)
    return Sale(
        uav=winner.uav,
        operator=facts.rules.operator_of(winner.uav),
        value=value,
        price=price,
        surplus=mechanism.score(request, bid),
        charge=winner.score_to_beat,
        payment=mechanism.offer(request, bid, winner.score_to_beat).payment,
        settlement=settle.payment if settle else None,
        replacements=chain,
    )


def _outcome(facts: RoundFacts, round_id: str, sale: Sale, is_opened: bool) -> str:
    if sale.settlement is not None:
        return f"It was settled for {money(sale.settlement)}"
    if facts.trace.latest(Confirm, round=round_id):
        return "It is not settled where the trace ends"
    if not is_opened:
        return "Its station never opened the round, and made no award"
    if unmet := facts.trace.latest(Unmet, round=round_id):
        why = "the award was not taken" if unmet.cause == "no_taker" else "the round was cut short"
        return f"Nothing was paid, since {why}"
    return "The trace has no contract for it"


def _operators(
    auction: RecordedAuction, lots: Sequence[LotStory], welfare: float
) -> list[OperatorStory]:
    """Each that bid, the greatest gain first. Its charges are what the others would make up."""
    fleets: dict[str, list[str]] = defaultdict(list)
    for uav in auction.heard:
        fleets[auction.mechanism.operator_of(uav)].append(uav)
    found = []
    for name, uavs in fleets.items():
        won = {lot.round: lot.sale for lot in lots if lot.sale and lot.sale.uav in uavs}
        gain = sum(sale.surplus - sale.charge for sale in won.values())
        shown = printable(name, 60)
        text = f"{shown} bid" + f" with {count(len(uavs), 'UAV')}" * (uavs != [name])
        if won:
            instead = " ".join(_chain_text(sale.replacements) for sale in won.values())
            text += (
                f", and won {listing(list(won))}. Without it W would be {money(welfare - gain)}, "
                f"so it is offered {money(gain)} over its prices. {instead}"
            )
        else:
            text += ", and won nothing, so W is the same without it."
        without = welfare - gain
        found.append(
            OperatorStory(name=name, uavs=uavs, won=list(won), welfare_without=without, text=text)
        )
    return sorted(found, key=lambda operator: operator.welfare_without)


def _chain_text(chain: Sequence[Replacement]) -> str:
    first, *rest = chain
    text = f"{first.round} would go to {first.uav or 'nobody'}"
    for step in rest[:_LONGEST_CHAIN]:
        text += f", whose {step.round} would go to {step.uav or 'nobody'}"
    return f"{text}{', and so on' * (len(rest) > _LONGEST_CHAIN)}."
