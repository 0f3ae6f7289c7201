"""What a check finds."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

RULES = {
    "channel": "One station holds a channel, in the order of asking, and no stale token is used",
    "booking": "A UAV has one contract at a time, and a part of a hotspot has one UAV",
    "winner": "The best valid reply wins, on the mechanism's terms",
    "physics": "No UAV exceeds its speed, its power limit or its battery, or enters a building",
    "settlement": "Every contract ends and is settled once, and what is paid is received",
}
"""Those of every run."""
DEPOT_RULES = RULES | {
    "flight": "A UAV is powered in the air, charges on a charger, lands with its reserve, and "
    "keeps to the ceiling, the zones and the separation",
}


class Violation(NamedTuple):
    rule: str
    """A key of `DEPOT_RULES`."""
    round: str | None
    seq: int
    """The position in the trace of the message that shows it."""
    text: str

    def __str__(self) -> str:
        where = f"round {self.round}, " if self.round else ""
        number = list(DEPOT_RULES).index(self.rule) + 1
        return f"rule {number} ({self.rule}), {where}seq {self.seq}: {self.text}"


@dataclass
class CheckReport:
    rules: ClassVar[dict[str, str]] = RULES
    """Those that the run was tested against."""

    run: str
    ended: bool = False
    """Whether the run is over. If not, it is in progress or was killed."""
    messages: int = 0
    rounds: int = 0
    contracts: int = 0
    unsettled: list[str] = field(default_factory=list)
    """The rounds whose contract is still open, or whose payment has no receipt."""
    violations: list[Violation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What is missing from the trace, and what could not be checked."""
    unverified: dict[str, list[str]] = field(default_factory=dict)
    """For each rule that could not be tested in full, the notes that say why."""

    @property
    def ok(self) -> bool:
        """Whether the trace holds anything, and breaks no rule."""
        return self.messages > 0 and not self.violations

    def doubt(self, text: str, *rules: str) -> None:
        self.notes.append(text)
        for rule in rules:
            self.unverified.setdefault(rule, []).append(text)

    def verdict(self, rule: str) -> Literal["ok", "unverified", "FAILED"]:
        if any(violation.rule == rule for violation in self.violations):
            return "FAILED"
        return "unverified" if rule in self.unverified else "ok"

    def as_json(self) -> dict[str, Any]:
        return {"ok": self.ok, **vars(self), "violations": [v._asdict() for v in self.violations]}


class DepotCheckReport(CheckReport):
    rules = DEPOT_RULES

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"rules": list(self.rules)}


def listing(names: list[str], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
