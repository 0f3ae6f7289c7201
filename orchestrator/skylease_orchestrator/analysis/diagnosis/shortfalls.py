"""Notes on the stations that found that no number of UAVs could carry their hotspot."""

from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Plan

_MOST_NOTES = 3


def shortfall_notes(trace: Trace) -> list[str]:
    """One for the worst plan of each such station, worst first."""
    short = [
        (plan.shortfall_bps, entry.message.sender, plan)
        for entry, hotspot in queries.hotspots_with_shortfall(trace)
        if (plan := hotspot.plan).shortfall_bps
    ]
    worst: dict[str, str] = {}
    for shortfall_bps, station, plan in sorted(short, key=lambda each: -each[0]):
        worst.setdefault(station, _note(station, plan, shortfall_bps, trace.header.rules.service_s))
    notes = list(worst.values())
    if rest := len(notes[_MOST_NOTES:]):
        notes[_MOST_NOTES:] = [f"More stations that could not carry their hotspot: {rest:,}."]
    return notes


def _note(station: str, plan: Plan, shortfall_bps: float, service_s: float) -> str:
    demand_bps = sum(part.demand_bits for part in plan.parts) / service_s
    return (
        f"{station} found that no number of UAVs up to station.max_parts could carry a hotspot of "
        f"{demand_bps / 1e6:,.0f} Mb/s. It asked for the {len(plan.parts)} that help most, and "
        f"expected to fall {shortfall_bps / 1e6:,.0f} Mb/s short."
    )
