"""Tests a run against the protocol's rules, from its trace alone and in one pass.

There are five, and a sixth in a run with depots.

A live trace is not the whole truth. Whatever anyone heard is in it, but what was sent while the
bus was down, or just before a kill, is not. And only each sender's own order, and cause before
effect, can be trusted. So the rules compare the times that senders state, never the bus's, and
hold an absence against a sender only if `Evidence` has all that it sent.
"""

from typing import Protocol

from skylease_orchestrator.analysis.check.arrival import ArrivalRule
from skylease_orchestrator.analysis.check.booking import BookingRule
from skylease_orchestrator.analysis.check.channel import ChannelRule
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.obstacles import ObstacleRule
from skylease_orchestrator.analysis.check.physics import PhysicsRule
from skylease_orchestrator.analysis.check.report import (
    RULES,
    CheckReport,
    DepotCheckReport,
    Violation,
)
from skylease_orchestrator.analysis.check.rule import Rule
from skylease_orchestrator.analysis.check.separation import SeparationRule
from skylease_orchestrator.analysis.check.settlement import SettlementRule
from skylease_orchestrator.analysis.check.winner import WinnerRule
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.catalog import BODIES

__all__ = ["RULES", "CheckReport", "Report", "Violation", "check"]

Report = CheckReport  # Its released name.


class _Reader(Protocol):
    def finish(self) -> None: ...


def check(trace: Trace, plugins: Plugins | None = None) -> CheckReport:
    """Check all that the trace holds so far. A user's mechanism is run only if `plugins` allows."""
    has_depots = trace.header.rules.flight is not None
    report = (DepotCheckReport if has_depots else CheckReport)(trace.header.run)
    evidence = Evidence(trace, plugins or Plugins(), report)
    channel: type[Rule] = ChannelRule
    winner: tuple[type[Rule], ...] = (WinnerRule,)
    if trace.header.rules.batch:
        from skylease_orchestrator.analysis.check import batch  # It needs NumPy.

        channel, winner = batch.BookRule, (batch.AuctionRule, batch.LotRule)
    kinds = (
        channel,
        BookingRule,
        SeparationRule,
        *winner,
        PhysicsRule,
        *(() if has_depots else (ObstacleRule, ArrivalRule)),
        SettlementRule,
    )
    readers: list[_Reader] = [evidence, *(rule(evidence, report) for rule in kinds)]
    if has_depots:
        from skylease_orchestrator.analysis.check.flight import flight_readers  # It needs NumPy.

        readers += flight_readers(evidence, report)
    handlers = {
        body: [handler for reader in readers if (handler := getattr(reader, f"on_{name}", None))]
        for name, body in BODIES.items()
    }
    for entry in trace.entries():
        evidence.follow(entry)
        body = entry.message.body
        for handler in handlers[type(body)]:
            handler(entry, body)
    for reader in readers:
        reader.finish()
    report.violations.sort(key=lambda violation: violation.seq)
    return report
