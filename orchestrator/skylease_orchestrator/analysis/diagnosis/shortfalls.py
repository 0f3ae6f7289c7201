"""Notes on the stations that found that no number of UAVs could carry their hotspot."""

from itertools import takewhile
from math import dist, inf, isclose

from skylease_agents.wire.capacity import curve_of
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_orchestrator.units import count
from skylease_protocol.messages.observation import Hotspot, Plan

_MOST_NOTES = 3


def shortfall_notes(trace: Trace) -> list[str]:
    """One for the worst plan of each such station, worst first."""
    short = [
        (plan.shortfall_bps, entry, hotspot)
        for entry, hotspot in queries.hotspots_with_shortfall(trace)
        if (plan := hotspot.plan).shortfall_bps and not plan.limited_by  # That has its own note.
    ]
    worst: dict[str, str] = {}
    for shortfall_bps, entry, hotspot in sorted(short, key=lambda each: -each[0]):
        if (station := entry.message.sender) not in worst:
            plan = _whole_plan(trace, entry, hotspot)
            note = _note(station, plan, shortfall_bps, trace.header)
            worst[station] = note + _held_back(plan) + _kept_away(trace.header, station, plan)
    notes = list(worst.values())
    if rest := len(notes[_MOST_NOTES:]):
        notes[_MOST_NOTES:] = [f"More stations that could not carry their hotspot: {rest:,}."]
    return notes


def _whole_plan(trace: Trace, entry: Entry, last: Hotspot) -> Plan:
    """Parts that share a region are announced one by one, and the last has the shortfall."""
    told = trace.bodies(Hotspot, sender=entry.message.sender, upto=entry.seq, newest_first=True)
    together = takewhile(lambda each: each.since_s == last.since_s, (each for _, each in told))
    plans = {each.number: each.plan for each in together}
    parts = tuple(part for plan in plans.values() for part in plan.parts)
    return last.plan.model_copy(update={"parts": parts})


def _held_back(plan: Plan) -> str:
    curves = ((curve_of(part.capacity), part.min_power_w) for part in plan.parts)
    is_full = any(
        isclose(curve.rate_bps(power_w), curve.limit_bps or inf) for curve, power_w in curves
    )
    return " The backhaul is the limit (see [backhaul])." * is_full


def _kept_away(header: Header, station: str, plan: Plan) -> str:
    """A station asks for the nearest open place, even outside its cell."""
    if header.rules.flight is None or not header.rules.flight.obstacles:
        return ""
    sites_m = [site.position_m for site in header.sites if site.name == station]
    aways_m = (dist(part.service_point_m[:2], at_m) for part in plan.parts for at_m in sites_m)
    if (away_m := min(aways_m, default=0.0)) <= header.settings.station.cell_radius_m:
        return ""
    return f" Closed airspace kept its UAVs {away_m:,.0f} m away (see airspace.zones)."


def _note(station: str, plan: Plan, shortfall_bps: float, header: Header) -> str:
    demand_bps = sum(part.demand_bits for part in plan.parts) / header.rules.service_s
    if header.settings.station.policy != "paper":  # Its parts ask only for what they can carry.
        demand_bps += shortfall_bps
    return (
        f"{station} found that no number of UAVs up to station.max_parts could carry a hotspot of "
        f"{demand_bps / 1e6:,.0f} Mb/s. It asked for {count(len(plan.parts), 'UAV')}, and "
        f"expected to fall {shortfall_bps / 1e6:,.0f} Mb/s short."
    )
