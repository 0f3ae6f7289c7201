"""Lets a fleet of learning bidders play random rounds, to see where their claims drift."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from random import Random
from typing import Any, NamedTuple

from skylease.audit.amounts import amount
from skylease.audit.outcome import RoundReplay
from skylease.audit.rounds import AuditRound
from skylease.audit.setup import AuditSetup
from skylease.results.intervals import Interval, mean_interval
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.strategies import Learner
from skylease_protocol.world import Rules

DECILES, REPEATS = 10, 10


class LearnerBid(NamedTuple):
    true_s: float
    claimed_s: float
    advantage: float
    """What it earned, less what the truth would have earned against the same replies."""


class LearningDecile(NamedTuple):
    """One tenth of the rounds, over independent repeats."""

    mechanism: str
    rounds: int
    """How many have been played by its end."""
    claimed_share: Interval
    """Claimed flight time over true flight time."""
    advantage: Interval

    def as_json(self) -> dict[str, Any]:
        row: dict[str, Any] = {"mechanism": self.mechanism, "rounds": self.rounds}
        for name in ("claimed_share", "advantage"):
            mean, low, high, n = getattr(self, name)
            known = {name: mean, f"{name}_low": low, f"{name}_high": high}
            row |= known if n > 1 else dict.fromkeys(known)
        return row

    def as_text(self, rules: Rules) -> str:
        share = self.claimed_share
        mean, low, high = (amount(each, rules, sign="+") for each in self.advantage[:3])
        return (
            f"learners claim {share.mean:.0%} ({share.low:.0%} to {share.high:.0%}) of their "
            f"flight time, and earn {mean} ({low} to {high}) a bid over the truth"
        )


def play(
    mechanism: Mechanism, rounds: Iterable[AuditRound], seed: str
) -> Iterator[list[LearnerBid]]:
    """The bids of each round. A UAV learns from its own payoff, and from nothing else."""
    learners: dict[str, Learner] = {}
    for round in rounds:
        request, claims = round.request, {}
        for uav, truth in round.truths.items():
            if uav not in learners:
                learners[uav] = Learner(mechanism.rules, Random(f"{seed} {uav}"))
            if claim := learners[uav].claim(round.id, request, truth):
                claims[uav] = claim
        replies = {uav: mechanism.bid(request, claim) for uav, claim in claims.items()}
        replay, bids = RoundReplay(mechanism, replace(round, recall_s=None), replies), []
        for uav, claim in claims.items():
            truth, payoff = round.truths[uav], replay.outcome.utility_of(uav)
            learners[uav].learn(round.id, payoff)
            if_honest = replay.utility_if(uav, mechanism.bid(request, truth)) or 0.0
            bids.append(LearnerBid(truth.travel_s, claim.travel_s, payoff - if_honest))
        yield bids


def drift(
    setup: AuditSetup, rounds: int, repeats: Iterable[int] = range(REPEATS)
) -> list[LearningDecile]:
    """How the claims and their worth change over this many rounds, at least one for each decile."""
    ends = [rounds * decile // DECILES for decile in range(DECILES + 1)]
    shares: list[list[float]] = [[] for _ in range(DECILES)]
    advantages: list[list[float]] = [[] for _ in range(DECILES)]
    for repeat in repeats:
        played = play(setup.mechanism, setup.drawn(rounds, repeat), f"{setup.seed} {repeat}")
        for decile in range(DECILES):
            if bids := [
                b for each in islice(played, ends[decile + 1] - ends[decile]) for b in each
            ]:
                true_s, claimed_s, advantage = map(sum, zip(*bids, strict=True))
                shares[decile].append(claimed_s / true_s)
                advantages[decile].append(advantage / len(bids))
    name = setup.mechanism.rules.mechanism
    return [
        LearningDecile(name, end, mean_interval(share), mean_interval(advantage))
        for end, share, advantage in zip(ends[1:], shares, advantages, strict=True)
    ]
