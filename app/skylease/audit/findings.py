"""What an audit finds over many rounds, as JSON and as text.

In the JSON:

- `max_gain_from_lying` is the largest gain over honesty, and `best_lie` is its case.
- `bidders_who_gain` counts those whose gain is over 1e-8 of the payment.
- `max_honest_loss` and `honest_losses` are losses when all are honest.
- `share_of_planner_gain` is both sides' utility, against a planner who picks the best UAV and
  power.

A search for joint lies adds `max_gain_foreseeing_recalls`, the gain of a liar who knows each
recall, and `max_overpayment`, the pay above a bid's announced value.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from random import Random
from typing import Any, NamedTuple, Protocol

from skylease.audit.amounts import amount
from skylease.audit.outcome import Outcome, RoundReplay, planned_gain
from skylease.audit.rounds import AuditRound
from skylease.audit.search import BestLie, Search, rounding_error
from skylease_agents.mechanisms.base import Mechanism
from skylease_orchestrator.units import count
from skylease_protocol.world import Rules


class AnyCase(Protocol):
    """The best lie of one UAV, or of an operator."""

    @property
    def gain(self) -> float: ...
    @property
    def pays(self) -> bool: ...
    @property
    def travel_s(self) -> float: ...
    def as_json(self) -> dict[str, Any]: ...
    def as_text(self, rules: Rules) -> str: ...


class Case(NamedTuple):
    """One UAV's best lie in one round."""

    round: AuditRound
    uav: str
    honest: Outcome
    lie: BestLie

    @property
    def gain(self) -> float:
        return self.lie.gain

    @property
    def pays(self) -> bool:
        return self.lie.pays

    @property
    def travel_s(self) -> float:
        return self.round.truths[self.uav].travel_s

    def as_json(self) -> dict[str, Any]:
        reply = self.lie.reply
        return {
            "round": self.round.id,
            "uav": self.uav,
            "gain": self.lie.gain,
            "recall_s": self.round.recall_s,
            "truth": self.round.facts_of(self.uav),
            "edits": {str(field): value for field, value in self.lie.edits.items()},
            "reply": reply and reply.model_dump(exclude_none=True),
            "if_honest": asdict(self.honest),
            "if_lying": asdict(self.lie.outcome),
        }

    def as_text(self, rules: Rules) -> str:
        edits = ", ".join(f"{field} = {value:.6g}" for field, value in self.lie.edits.items())
        change = self.lie.outcome.station_utility - self.honest.station_utility
        recall_s = self.round.recall_s
        recall = "" if recall_s is None else f", knowing of a recall after {recall_s:,.0f} s"
        return (
            f"{amount(self.lie.gain, rules)}: in round {self.round.id}, "
            f"{self.uav} is {self.travel_s:.1f} s "
            f"away and {f'gives {edits}' if self.lie.reply else 'stays silent'}{recall}. "
            f"The station's utility changes by {amount(change, rules, sign='+')}."
        )


@dataclass
class Losses:
    """The rounds in which one side loses, though everyone is honest."""

    rounds: int = 0
    worst: float = 0.0
    worst_round: str | None = None

    def note(self, round_id: str, utility: float, outcome: Outcome) -> None:
        if utility < -rounding_error(outcome):
            self.rounds += 1
            if -utility > self.worst:
                self.worst, self.worst_round = -utility, round_id

    def as_text(self, rules: Rules) -> str:
        if not self.rounds:
            return "never lose"
        worst = f"{amount(self.worst, rules)} in {self.worst_round}"
        return f"lose in {self.rounds:,} of the rounds, at worst {worst}"


class GainByDistance(NamedTuple):
    travel_s: float
    gain: float
    pays: bool


@dataclass
class Findings:
    mechanism: Mechanism
    lies_tried: int = 0
    hires: int = 0
    lie_gains: list[GainByDistance] = field(default_factory=list)
    """One for each UAV in each round."""
    joint_gains: list[tuple[float, float]] = field(default_factory=list)
    """For each round, the honest outcome's and the planner's."""
    best: AnyCase | None = None
    best_in_reach: AnyCase | None = None
    uav_losses: Losses = field(default_factory=Losses)
    station_losses: Losses = field(default_factory=Losses)
    recalls: int = 0
    """The rounds that were played again with a recall, in which an honest UAV was hired."""
    recall_losses: Losses = field(default_factory=Losses)

    def add(self, round: AuditRound, random: Random) -> None:
        replays = [RoundReplay(self.mechanism, replace(round, recall_s=None))]
        terms = self.mechanism.terms
        honest = replays[0].outcome
        self.hires += honest.winner is not None
        self.uav_losses.note(round.id, honest.uav_utility, honest)
        self.station_losses.note(round.id, honest.station_utility, honest)
        joint = honest.uav_utility + honest.station_utility
        self.joint_gains.append((joint, planned_gain(round, terms)))
        if round.recall_s is not None:
            replays.append(RoundReplay(self.mechanism, round))
            recalled = replays[-1].outcome
            self.recalls += recalled.winner is not None
            self.recall_losses.note(round.id, recalled.uav_utility, recalled)
        for uav in round.truths:
            cases = [self._search(replay, uav, random) for replay in replays]
            self.note(max(cases, key=lambda each: each.gain))

    def note(self, case: AnyCase) -> None:
        self.lie_gains.append(GainByDistance(case.travel_s, case.gain, case.pays))
        if case.pays:
            self.best = _better(case, self.best)
            if case.travel_s <= self.mechanism.terms.max_travel_s:
                self.best_in_reach = _better(case, self.best_in_reach)

    def _search(self, replay: RoundReplay, uav: str, random: Random) -> Case:
        search = Search(replay, uav, random)
        case = Case(replay.round, uav, replay.outcome, search.best_lie())
        self.lies_tried += search.tried
        return case

    def as_json(self) -> dict[str, Any]:
        losses = {
            "uav": self.uav_losses,
            "station": self.station_losses,
            "recalled_uav": self.recall_losses,
        }
        joint, planned = (sum(pair[side] for pair in self.joint_gains) for side in (0, 1))
        return {
            "mechanism": self.mechanism.rules.mechanism,
            "rounds": len(self.joint_gains),
            "hires": self.hires,
            "recalls": self.recalls,
            "bidders": len(self.lie_gains),
            "lies_tried": self.lies_tried,
            "max_gain_from_lying": max((each.gain for each in self.lie_gains), default=0.0),
            "bidders_who_gain": sum(each.pays for each in self.lie_gains),
            "best_lie": self.best and self.best.as_json(),
            "best_lie_in_reach": self.best_in_reach and self.best_in_reach.as_json(),
            "max_honest_loss": max(each.worst for each in losses.values()),
            "honest_losses": {whose: asdict(each) for whose, each in losses.items()},
            "joint_gain": joint,
            "planner_gain": planned,
            "share_of_planner_gain": joint / planned if planned else None,
        }

    def as_rows(self) -> dict[str, str]:
        found, rules = self.as_json(), self.mechanism.rules
        rows = {
            "Searched": "{lies_tried:,} lies, by {bidders:,} bidders in {rounds:,} rounds, of "
            "which {hires:,} hire a UAV".format_map(found)
        }
        if self.best:
            rows["Lying"] = "pays for {bidders_who_gain:,} of those bidders".format_map(found)
            rows["Best gain"] = self.best.as_text(rules)
        else:
            rows["Lying"] = f"never pays: the best gain is {found['max_gain_from_lying']:.2g}"
        if self.best_in_reach and self.best_in_reach is not self.best:
            rows["Best within κT"] = self.best_in_reach.as_text(rules)
        rows["Honest UAVs"] = self.uav_losses.as_text(rules)
        if self.recalls:
            recalls = count(self.recalls, "recall")
            rows["Recalls"] = f"honest UAVs {self.recall_losses.as_text(rules)}, in {recalls}"
        rows["Stations"] = f"{self.station_losses.as_text(rules)}, by the paper's utility"
        if rules.flight:
            rows["Stations"] += ", if contracts run to their end. A recall may lose them money."
        joint, planned = (amount(found[key], rules, 0) for key in ("joint_gain", "planner_gain"))
        rows["Joint gain"] = f"{joint}, and a planner's is {planned}"
        if (share := found["share_of_planner_gain"]) is not None:
            rows["Joint gain"] += f" ({share:.1%})"
        return rows


def examine(mechanism: Mechanism, rounds: Iterable[AuditRound], seed: int = 0) -> Findings:
    findings, random = Findings(mechanism), Random(f"lies {seed}")
    for round in rounds:
        findings.add(round, random)
    return findings


def _better(case: AnyCase, other: AnyCase | None) -> AnyCase:
    return case if other is None or case.gain > other.gain else other
