"""The base of the rules."""

from math import isclose
from typing import ClassVar

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport, Violation
from skylease_orchestrator.trace.reader import Entry

SLACK = 1e-6
"""Room for rounding: in seconds and metres, and as a share of anything larger."""
SLACK_M = 1e-3
"""Room for rounding in the end of a flight."""


class Rule:
    """A rule reads each type of message that it has an `on_<type>(entry, body)` method for."""

    name: ClassVar[str]

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        self.evidence, self.rules, self.report = evidence, evidence.rules, report
        self._told: set[tuple[str | None, str]] = set()

    def finish(self) -> None:
        """Judge what only the end of the trace can show."""

    def fail(self, entry: Entry, text: str) -> None:
        """Messages are repeated until answered, and each fault in them is told only once."""
        round_id = entry.message.round
        if (round_id, text) not in self._told:
            self._told.add((round_id, text))
            self.report.violations.append(Violation(self.name, round_id, entry.seq, text))


def same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return isclose(one, other, rel_tol=1e-9, abs_tol=SLACK)
