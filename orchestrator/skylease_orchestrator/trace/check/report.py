"""What a check finds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

RULES = {
    "channel": "One station holds a channel, in the order of asking, and no stale token is used",
    "booking": "A UAV has one contract at a time, and a part of a hotspot has one UAV",
    "winner": "The best valid reply wins, on the mechanism's terms",
    "physics": "No UAV exceeds its speed, its power limit or its battery",
    "settlement": "Every contract ends and is settled once, and what is paid is received",
}


class Violation(NamedTuple):
    rule: str
    """A key of `RULES`."""
    round: str | None
    seq: int
    """The position in the trace of the message that shows it."""
    text: str

    def __str__(self) -> str:
        where = f"round {self.round}, " if self.round else ""
        number = list(RULES).index(self.rule) + 1
        return f"rule {number} ({self.rule}), {where}seq {self.seq}: {self.text}"


@dataclass
class Report:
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

    @property
    def ok(self) -> bool:
        return not self.violations

    def as_json(self) -> dict[str, Any]:
        return {"ok": self.ok, **vars(self), "violations": [v._asdict() for v in self.violations]}


def listing(names: list[str], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
