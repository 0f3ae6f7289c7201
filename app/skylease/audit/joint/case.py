"""A joint lie that pays, as JSON and as text."""

from collections import Counter
from dataclasses import asdict
from typing import Any, NamedTuple

from skylease.audit.amounts import amount
from skylease.audit.joint.batches import AuditBatch
from skylease.audit.joint.liars import Liar
from skylease.audit.joint.replay import BatchOutcome
from skylease.audit.joint.search import BestJointLie
from skylease_orchestrator.units import count
from skylease_protocol.world import Rules

_WORDS = {
    "withheld": "withholds {}",
    "cost": "misstates the cost in {}",
    "arrival": "misstates the arrival in {}",
    "length": "misstates the length in {}",
    "swapped": "takes another situation for {}",
    "unflyable": "ignores its limits in {}",
    "unbeatable": "makes {} unbeatable",
    "shill": "has shills make {}",
    "rewritten": "rewrites {}",
}


class JointCase(NamedTuple):
    """One liar's best lie in one batch."""

    batch: AuditBatch
    liar: Liar
    honest: BatchOutcome
    lie: BestJointLie
    recalled: bool = False

    @property
    def gain(self) -> float:
        return self.lie.gain

    @property
    def pays(self) -> bool:
        return self.lie.pays

    @property
    def travel_s(self) -> float:
        """The liar's shortest flight."""
        truths = (lot.truths.get(uav) for lot in self.batch.lots for uav in self.liar.uavs)
        return min(truth.travel_s for truth in truths if truth)

    def as_json(self) -> dict[str, Any]:
        """`truth`, `edits` and `reply` have an entry for each false bid, by UAV and then round."""
        lots, bids = {lot.id: lot for lot in self.batch.lots}, self.lie.lie.bids
        found: dict[str, dict[str, dict[str, Any]]] = {"truth": {}, "edits": {}, "reply": {}}
        for (uav, round_id), (kinds, _, reply) in bids.items():
            lot = lots[round_id]
            truth = lot.facts_of(uav) if uav in lot.truths else None
            stated = reply and reply.model_dump(exclude_none=True)
            for key, value in zip(found, (truth, list(kinds), stated), strict=True):
                found[key].setdefault(uav, {})[round_id] = value
        return {
            "round": self.batch.id,
            "uav": self.liar.name,
            "gain": self.lie.gain,
            "recall_s": {id_: lot.recall_s for id_, lot in lots.items()} if self.recalled else None,
            **found,
            "false_names": dict(self.lie.lie.names),
            "if_honest": self._outcome_json(self.honest),
            "if_lying": self._outcome_json(self.lie.outcome),
        }

    def _outcome_json(self, outcome: BatchOutcome) -> dict[str, Any]:
        lots = {
            round_id: asdict(lot.outcome) | {"declined": lot.declined}
            for round_id, lot in outcome.lots.items()
        }
        return asdict(outcome.total(self.liar.pool)) | {"lots": lots}

    def as_text(self, rules: Rules) -> str:
        lie, outcome, pool = self.lie.lie, self.lie.outcome, self.liar.pool
        kinds = Counter(kind for bid in lie.bids.values() for kind in bid.kinds)
        deeds = [_WORDS[kind].format(count(number, "bid")) for kind, number in kinds.items()]
        if renamed := len(lie.names.keys() & pool):
            deeds.append(f"bids {count(renamed, 'UAV')} under false names")
        own = pool | lie.names.keys()
        if declined := sum(uav in own for lot in outcome.lots.values() for uav in lot.declined):
            deeds.append(f"declines {count(declined, 'award')}")
        honest, lying = self.honest.total(pool), outcome.total(pool)
        change = amount(lying.station_utility - honest.station_utility, rules, sign="+")
        return (
            f"{amount(self.lie.gain, rules)} on top of {amount(honest.uav_utility, rules)}: in "
            f"{'' if rules.batch else 'round '}{self.batch.id}, {self.liar.name} "
            f"{', '.join(deeds)}. The stations' utility changes by {change}."
        )
