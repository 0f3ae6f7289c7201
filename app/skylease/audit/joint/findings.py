"""What the search for joint lies finds over many batches, as JSON and as text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any

from skylease.audit.amounts import amount
from skylease.audit.findings import Findings, Losses
from skylease.audit.joint.batches import AuditBatch
from skylease.audit.joint.case import JointCase
from skylease.audit.joint.liars import Liar
from skylease.audit.joint.optimum import best_welfare
from skylease.audit.joint.replay import BatchOutcome, BatchReplay
from skylease.audit.joint.search import JointSearch
from skylease_agents.mechanisms.base import Mechanism


@dataclass
class JointFindings(Findings):
    """A round is a whole batch here, and a bidder is one liar in one batch."""

    lots: int = 0
    fleets: Counter[str] = field(default_factory=Counter)
    """The batches with bids, by whether there are fewer bidders than lots with bids, or more."""
    honest_utility: float = 0.0
    """The liars' own, over all the batches."""
    largest_share: float = 0.0
    overpayment: float = 0.0
    best_foreseeing: JointCase | None = None

    def add_batch(self, batch: AuditBatch, liars: Sequence[Liar], random: Random) -> None:
        replay = BatchReplay(self.mechanism, batch)
        self._note_honest(replay)
        free = set(batch.uavs)
        for liar in liars:
            if not free.isdisjoint(liar.uavs):
                self._note_lies(replay, liar, random)
        pooled = {uav for liar in liars for uav in liar.pool}
        self.honest_utility += replay.honest.total(pooled).uav_utility
        self.overpayment = max(self.overpayment, replay.overpayment)

    def _note_honest(self, replay: BatchReplay) -> None:
        batch, honest = replay.batch, replay.honest
        self.lots += len(batch.lots)
        self.hires += len(honest.hires())
        if wanted := {round_id for own in replay.bids.values() for round_id in own}:
            spare = len(replay.bids) - len(wanted)
            self.fleets["scarce" if spare < 0 else "ample" if spare else "balanced"] += 1
        self.joint_gains.append((honest.welfare, best_welfare(batch, self.mechanism.terms)))
        _note_worst(self.uav_losses, batch, honest, "uav_utility")
        _note_worst(self.station_losses, batch, honest, "station_utility")
        cut = {id_: lot for id_, lot in replay.recalled.lots.items() if lot != honest.lots[id_]}
        self.recalls += len(cut)
        _note_worst(self.recall_losses, batch, BatchOutcome(cut), "uav_utility")

    def _note_lies(self, replay: BatchReplay, liar: Liar, random: Random) -> None:
        search = JointSearch(replay, liar, random)
        lie, foreseeing = search.best_lies()
        self.lies_tried += search.tried
        case = JointCase(replay.batch, liar, replay.honest, lie)
        self.note(case)
        if lie.payment:
            self.largest_share = max(self.largest_share, lie.gain / abs(lie.payment))
        if foreseeing and foreseeing.pays and foreseeing.gain > self._foreseeing_gain:
            self.best_foreseeing = JointCase(replay.batch, liar, replay.recalled, foreseeing, True)

    @property
    def _foreseeing_gain(self) -> float:
        return self.best_foreseeing.gain if self.best_foreseeing else 0.0

    def as_json(self) -> dict[str, Any]:
        foreseeing = self.best_foreseeing
        return super().as_json() | {
            "lots": self.lots,
            "fleets": {size: self.fleets[size] for size in ("scarce", "balanced", "ample")},
            "max_gain_share_of_payment": self.largest_share,
            "total_gain_from_lying": sum(each.gain for each in self.lie_gains if each.pays),
            "honest_utility": self.honest_utility,
            "max_overpayment": self.overpayment if self.mechanism.rules.batch else None,
            "max_gain_foreseeing_recalls": self._foreseeing_gain,
            "best_lie_foreseeing_recalls": foreseeing and foreseeing.as_json(),
        }

    def as_rows(self) -> dict[str, str]:
        rows, found, rules = super().as_rows(), self.as_json(), self.mechanism.rules
        tenders = "batches" if rules.batch else "rounds"
        rows["Searched"] = (
            f"{self.lies_tried:,} lies, in {found['bidders']:,} searches of {found['rounds']:,} "
            f"{tenders}, which hire {self.hires:,} UAVs if every bid is honest"
        )
        if self.best:
            total = amount(found["total_gain_from_lying"], rules)
            rows["Lying"] = (
                f"pays in {found['bidders_who_gain']:,} of those searches: {total} in all, "
                f"on top of an honest {amount(self.honest_utility, rules)}"
            )
        else:
            one = "batch" if rules.batch else "round"
            rows["Lying"] += f". That is within one {one}: saving UAVs for a later one may pay."
        if self.recalls:
            gain = "No lie pays"
            if self.best_foreseeing:
                gain = f"A liar gains up to {amount(self._foreseeing_gain, rules)}"
            rows["Recalls"] += f". {gain} if it foresees them. The other rows leave them out."
        if rules.batch:
            rows["Joint gain"] += ". The planner keeps no reserve, and plans each batch afresh."
            pay = (
                f"pay up to {amount(self.overpayment, rules)}" if self.overpayment else "never pay"
            )
            rows["Stations"] = (
                f"{self.station_losses.as_text(rules)} by the values that they announce, if "
                f"contracts run to their end, and {pay} more than a bid's value"
            )
        return rows


def examine_jointly(
    mechanism: Mechanism, batches: Iterable[AuditBatch], liars: Sequence[Liar], seed: int = 0
) -> JointFindings:
    """Each liar in turn, while all the others are honest."""
    findings, random = JointFindings(mechanism), Random(f"lies {seed}")
    for batch in batches:
        findings.add_batch(batch, liars, random)
    return findings


def _note_worst(losses: Losses, batch: AuditBatch, outcome: BatchOutcome, side: str) -> None:
    """Of single contracts, so an operator that gains in all still counts if one UAV loses."""
    if worst := min(outcome.hires(), key=lambda hire: getattr(hire, side), default=None):
        losses.note(batch.id, getattr(worst, side), worst)
