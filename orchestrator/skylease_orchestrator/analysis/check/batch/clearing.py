"""Whether a clearing is a best assignment of the bids, at Vickrey-Clarke-Groves prices.

Ties leave the holder a choice, so this judges the sums that any best choice must reach.
"""

import json
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from skylease_orchestrator.analysis.check.batch.matching import BestMatching
from skylease_orchestrator.analysis.check.lots import Worth
from skylease_orchestrator.analysis.check.rule import SLACK
from skylease_protocol.messages.batch import Allocation, Bids, Lot, Winner
from skylease_protocol.messages.hiring import Reply
from skylease_protocol.world import Rules

_ROUNDING = 1e-10
"""As a share of what all the lots are worth."""


class ClearingReferee:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._operators = rules, rules.operators or ()
        self._last_numbers = list(accumulate(each.uavs for each in self._operators))
        self._by_operator = json.loads(rules.mechanism_options or "{}").get("by_operator", True)

    def flaws(
        self, lots: Sequence[Lot], bids: Mapping[str, Bids], allocations: Sequence[Allocation]
    ) -> list[str]:
        """`bids` are those that the holder heard, by UAV."""
        if [each.round for each in allocations] != [lot.round for lot in lots]:
            return ["the clearing's lots are not those of the batch"]
        worths = [Worth(lot.value, self._rules) for lot in lots]
        slack = SLACK + _ROUNDING * sum(worth.of(0.0, worth.longest_s) for worth in worths)
        barred = {(uav, lot.round) for lot in lots for uav in lot.barred or ()}
        flaws = list(_false_records(worths, bids, allocations, slack))
        flaws += [
            f"{each.winner.uav} wins lot {each.round}, from which it is barred"
            for each in allocations
            if each.winner and (each.winner.uav, each.round) in barred
        ]
        return flaws or list(self._wrong_sums(worths, bids, barred, allocations, slack))

    def _wrong_sums(
        self,
        worths: list[Worth],
        bids: Mapping[str, Bids],
        barred: set[tuple[str, str]],
        allocations: Sequence[Allocation],
        slack: float,
    ) -> Iterator[str]:
        rows = {each.round: row for row, each in enumerate(allocations)}
        columns = {uav: column for column, uav in enumerate(bids)}
        surplus, fleets = np.zeros((len(worths), len(bids))), defaultdict(list)
        for uav, column in columns.items():
            fleets[self._operator(uav)].append(column)
            for round_id, reply in bids[uav].replies.items():
                if (row := rows.get(round_id)) is not None and (uav, round_id) not in barred:
                    surplus[row, column] = max(0.0, _surplus(worths[row], reply))
        winners = {row: each.winner for row, each in enumerate(allocations) if each.winner}
        made = {row: surplus.item(row, columns[winner.uav]) for row, winner in winners.items()}
        best, reached = BestMatching.of(surplus), sum(made.values())
        if best.total > reached + slack:
            yield f"the winners' surplus is {reached:,.2f}, and the bids allow {best.total:,.2f}"
            return
        won: dict[str, dict[int, Winner]] = defaultdict(dict)
        for row, winner in winners.items():
            won[self._operator(winner.uav)][row] = winner
        for operator, own in won.items():
            others = best.without_uavs(fleets[operator])
            due = others.total - (reached - sum(made[row] for row in own))
            if abs((charged := sum(each.score_to_beat for each in own.values())) - due) > slack:
                yield f"{operator} is charged {charged:,.2f}, and takes {due:,.2f} from the others"
            elif len(own) > 1:
                for row, winner in own.items():
                    least = others.total - others.total_without_lot(row)
                    most, charge = made[row], winner.score_to_beat
                    told = f"lot {allocations[row].round} is charged {charge:,.2f}"
                    if charge < least - slack:
                        yield f"{told}, and alone takes {least:,.2f} from the others"
                    elif charge > most + slack:
                        yield f"{told}, which is over its surplus of {most:,.2f}"

    def _operator(self, uav: str) -> str:
        """Whose UAVs are left out together when this one is priced."""
        if not self._by_operator:
            return uav
        if "." in uav:
            return uav.partition(".")[0]
        number = uav.removeprefix("uav-")
        if number.isdecimal() and 1 <= int(number) <= max(self._last_numbers[-1:], default=0):
            return self._operators[bisect_left(self._last_numbers, int(number))].name
        return uav


def _false_records(
    worths: list[Worth], bids: Mapping[str, Bids], allocations: Sequence[Allocation], slack: float
) -> Iterator[str]:
    counts = Counter(round_id for each in bids.values() for round_id in each.replies)
    hired: set[str] = set()
    for worth, allocation in zip(worths, allocations, strict=True):
        lot, winner = allocation.round, allocation.winner
        if allocation.bids != counts[lot]:
            yield f"the clearing counts {allocation.bids} bids for lot {lot}, of {counts[lot]}"
        if winner is None:
            continue
        sent = bids[winner.uav].replies.get(lot) if winner.uav in bids else None
        if sent is None or sent.model_copy(update={"extra": winner.reply.extra}) != winner.reply:
            yield f"{winner.uav} wins lot {lot} with a bid that it did not send in time"
        elif _surplus(worth, sent) < -slack:
            yield f"{winner.uav} wins lot {lot} with a bid that is not valid"
        if winner.uav in hired:
            yield f"{winner.uav} wins more than one lot"
        hired.add(winner.uav)


def _surplus(worth: Worth, reply: Reply) -> float:
    """The value, less the reserve and the price. It is negative unless the bid is valid."""
    travel_s, length_s, price = reply.travel_s, reply.length_s, reply.price
    if travel_s is None or length_s is None or price is None:
        return -np.inf
    if price < 0 or length_s > worth.longest_s or travel_s > worth.latest_arrival_s:
        return -np.inf
    return worth.of(travel_s, length_s) - worth.reserve - price
