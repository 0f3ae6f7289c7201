"""How numbers become a verdict. A claim is a set of quantities, each of which has a range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from skylease_orchestrator.studies.intervals import Interval

Verdict = Literal["holds", "fails", "inconclusive", "untested"]


def exact(value: float) -> Interval:
    """A quantity that is worked out, and has no sampling error."""
    return Interval(value, value, value, 1)


@dataclass(frozen=True)
class Check:
    """For the claim to hold, this quantity must be strictly between `above` and `below`."""

    quantity: str
    measured: Interval
    above: float = -math.inf
    below: float = math.inf

    @property
    def verdict(self) -> Verdict:
        """It takes the whole interval, on one side or the other, to decide."""
        _, low, high, _ = self.measured
        if self.above < low and high < self.below:
            return "holds"
        return "fails" if high <= self.above or low >= self.below else "inconclusive"

    def as_json(self) -> dict[str, Any]:
        mean, low, high, _ = self.measured
        bounds = {"must_be_above": self.above, "must_be_below": self.below}
        return {
            "value": _number(mean),
            "interval": [_number(low), _number(high)],
            **{name: bound for name, bound in bounds.items() if math.isfinite(bound)},
            "verdict": self.verdict,
        }


@dataclass(frozen=True)
class Claim:
    """With no checks, the claim is about data that the run did not have."""

    claim: str
    paper: str
    checks: Sequence[Check]

    @property
    def verdict(self) -> Verdict:
        verdicts = {check.verdict for check in self.checks}
        worst_first: tuple[Verdict, ...] = ("fails", "inconclusive", "holds")
        return next((verdict for verdict in worst_first if verdict in verdicts), "untested")

    def as_json(self) -> dict[str, Any]:
        measured = {check.quantity: check.as_json() for check in self.checks}
        return {
            "claim": self.claim,
            "paper": self.paper,
            "measured": measured,
            "verdict": self.verdict,
        }


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None
