"""What a replay finds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from skylease_orchestrator.units import count

_MOST_SHOWN = 10


class Difference(NamedTuple):
    agent: str
    life: int
    time_s: float
    """When the agent handled the input."""
    seq: int | None
    """The position in the trace of the message that shows it, if there is one."""
    text: str

    def __str__(self) -> str:
        where = f", seq {self.seq}" if self.seq else ""
        return f"{self.agent} (life {self.life}) at {self.time_s:,.3f} s{where}: {self.text}"


@dataclass
class ReplayReport:
    lives: int = 0
    """How many lives of agents were replayed, in whole or in part."""
    inputs: int = 0
    fits: int = 0
    confirmed: int = 0
    """The messages that the replay sent just as the trace has them."""
    unreplayed: int = 0
    """The messages in the trace that no journal accounts for."""
    unrecorded: int = 0
    """The messages that the replay sent, and that are known not to have reached the trace."""
    differences: list[Difference] = field(default_factory=list)
    """The first in each life, earliest first."""
    notes: list[str] = field(default_factory=list)
    """What could not be replayed, and why."""

    @property
    def ok(self) -> bool:
        return not self.differences

    def as_json(self) -> dict[str, Any]:
        return {"ok": self.ok, **vars(self), "differences": [d._asdict() for d in self.differences]}

    def lines(self) -> list[str]:
        done = (
            f"{count(self.inputs, 'input')} in {count(self.lives, 'agent life', 'agent lives')} "
            f"gave {count(self.confirmed, 'message')} and {count(self.fits, 'fit')} as recorded."
        )
        notes = [f"Note: {note}." for note in self.notes]
        if self.differences:
            found = count(len(self.differences), "life differs", "lives differ")
            heading = f"FAILED: {found}. The first difference in each, earliest first:"
            shown = [f"  {difference}" for difference in self.differences[:_MOST_SHOWN]]
            if len(self.differences) > _MOST_SHOWN:
                shown.append(f"  These are the first {_MOST_SHOWN}, and --json lists them all.")
            return [heading, *shown, f"Up to there, {done}", *notes]
        if not self.inputs:
            return ["Nothing could be replayed, so nothing is confirmed.", *notes]
        return [f"ok: {done}", *notes]
