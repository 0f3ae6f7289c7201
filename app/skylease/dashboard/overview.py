"""What a run is, and how far it has come."""

import time
from typing import Any

from skylease.dashboard.crowds import tracks
from skylease.results.method import method_of
from skylease_orchestrator.trace import lookup
from skylease_orchestrator.trace.presence import is_abandoned
from skylease_orchestrator.trace.reader import Trace, last_written_s
from skylease_orchestrator.trace.remarks import ending_of
from skylease_protocol.catalog import BODIES
from skylease_protocol.messages.session import Tick

# The bus may outlive its agents. After a silence this long, the run's clock is not trusted.
_SILENT_WALL_S, _SILENT_REPORTS = 10.0, 3


def describe(trace: Trace) -> dict[str, Any]:
    """What never changes. Sites are columns of name, label, east, north and peak load.

    `capacities_bps` has, by name, the stations whose capacity is not `capacity_bps`.
    """
    header, settings, flight = trace.header, trace.header.settings, trace.header.rules.flight
    return {
        **header.model_dump(include={"run", "runner", "seed", "duration_s", "start", "notes"}),
        "name": settings.name,
        "predictor": settings.predictor,
        "speed": settings.speed,
        "capacity_bps": settings.station.capacity_bps,
        "capacities_bps": header.capacities_bps or {},
        "cell_radius_m": settings.station.cell_radius_m,
        **header.rules.model_dump(include={"mechanism", "service_s", "kappa", "regional"}),
        "method": method_of(settings),
        "crowds": [track._asdict() for track in tracks(header)],
        "period_s": None if header.duration_s else settings.duration_s,
        "flight": flight.model_dump(include={"depots", "wind"}) if flight else None,
        "cells_on_wheels": list(header.cells_on_wheels or ()),
        "is_costed": header.is_costed,
        "has_operators": bool(header.rules.operators),
        "types": list(BODIES),
        "sites": [
            (site.name, site.label, *(round(m, 1) for m in site.position_m), round(site.peak_bps))
            for site in header.sites
        ],
    }


def status(trace: Trace) -> dict[str, Any]:
    """What changes. `now_s` runs ahead of the last message while the clock is known to run."""
    closed, last_seq, end_s = trace.closed, trace.last_seq, trace.end_s
    state, now_s, speed = "finished" if closed else "unfinished", end_s, 0.0
    tick = trace.latest(Tick) if trace.header.runner == "live" and not closed else None
    if is_abandoned(trace):
        state = "killed"
    elif tick and tick.clock.epoch_unix_s is None:
        state = "starting"
    elif tick:
        clock_s, report_s = tick.clock.time_s(time.time()), trace.header.rules.timeouts.report_s
        state = "silent"
        if clock_s - end_s < max(_SILENT_WALL_S * tick.clock.speed, _SILENT_REPORTS * report_s):
            state, now_s, speed = "live", max(clock_s, end_s), tick.clock.speed
    ending = ending_of(trace)
    joins_and_leaves = [lookup.Match(["welcome"]), lookup.Match(["leave"])]
    first = next(trace.entries("request", limit=1), None)
    return {
        "run": trace.header.run,
        "state": state,
        "ended": ending.how,
        "failure": ending.failure,
        "written_unix_s": last_written_s(trace.path) if trace.path else None,
        "messages": last_seq,
        "now_s": now_s,
        "speed": speed,
        "roster": max(lookup.before(trace, joins_and_leaves, last_seq, 1), default=0),
        "first_round_s": first.time_s if first else None,
    }
