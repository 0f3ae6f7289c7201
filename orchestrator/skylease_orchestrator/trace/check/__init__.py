"""Tests a run against the protocol's five rules, from its trace alone and in one pass.

A live trace is not the whole truth. Whatever anyone heard is in it, but what was sent while the
bus was down, or just before a kill, is not. And only each sender's own order, and cause before
effect, can be trusted. So the rules compare the times that senders state, never the bus's, and
hold an absence against a sender only if `Evidence` has all that it sent.
"""

from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.check.airspace import Airspace
from skylease_orchestrator.trace.check.arrival import Arrival
from skylease_orchestrator.trace.check.booking import Booking
from skylease_orchestrator.trace.check.channel import Channel
from skylease_orchestrator.trace.check.evidence import Evidence
from skylease_orchestrator.trace.check.physics import Physics
from skylease_orchestrator.trace.check.report import RULES, Report, Violation
from skylease_orchestrator.trace.check.separation import Separation
from skylease_orchestrator.trace.check.settlement import Settlement
from skylease_orchestrator.trace.check.winner import Winner
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.catalog import BODIES

__all__ = ["RULES", "Report", "Violation", "check"]


def check(trace: Trace, plugins: Plugins | None = None) -> Report:
    """Check all that the trace holds so far. A user's mechanism is run only if `plugins` allows."""
    report = Report(trace.header.run)
    evidence = Evidence(trace, plugins or Plugins(), report)
    kinds = Channel, Booking, Separation, Winner, Physics, Airspace, Arrival, Settlement
    rules = [rule(evidence, report) for rule in kinds]
    readers = [evidence, *rules]
    handlers = {
        body: [handler for reader in readers if (handler := getattr(reader, f"on_{name}", None))]
        for name, body in BODIES.items()
    }
    for entry in trace.entries():
        evidence.follow(entry)
        body = entry.message.body
        for handler in handlers[type(body)]:
            handler(entry, body)
    evidence.finish()
    for rule in rules:
        rule.finish()
    report.violations.sort(key=lambda violation: violation.seq)
    return report
