"""What is checked only in a run with depots: rule 6, and parts of rules 4 and 5.

Nothing here uses the arbiter, the router or the sortie model, or believes a telemetry's `phase`.
`tracks` turns positions, times and batteries into segments, and the rules judge those.
"""

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.flight.airspace import AirspaceRule, BuildingRule
from skylease_orchestrator.analysis.check.flight.arrival import ClearedArrivalRule
from skylease_orchestrator.analysis.check.flight.battery import BatteryRule
from skylease_orchestrator.analysis.check.flight.billing import BillingRule
from skylease_orchestrator.analysis.check.flight.clearances import Clearances
from skylease_orchestrator.analysis.check.flight.conformance import ConformanceRule
from skylease_orchestrator.analysis.check.flight.envelope import EnvelopeRule
from skylease_orchestrator.analysis.check.flight.separation import AirSeparationRule
from skylease_orchestrator.analysis.check.flight.tracks import Tracks
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import Rule


def flight_readers(evidence: Evidence, report: CheckReport) -> list[Clearances | Rule]:
    """In the order in which they must read each message, and finish."""
    clearances = Clearances(evidence)
    tracks = Tracks(evidence, report, clearances)
    kinds = (
        ConformanceRule,
        BatteryRule,
        EnvelopeRule,
        AirspaceRule,
        AirSeparationRule,
        BuildingRule,
        ClearedArrivalRule,
        BillingRule,
    )
    return [clearances, tracks, *(rule(evidence, report, tracks) for rule in kinds)]
