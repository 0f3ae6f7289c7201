"""A page of rounds, each with its contract if it led to one."""

from dataclasses import asdict
from typing import Any

from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.trace import lookup
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.hiring import Request, Unmet
from skylease_protocol.names import Role, role_of, station_of

_REACH = 15


def page(trace: Trace, anchor: int, agent: str | None, hired: bool) -> dict[str, Any]:
    """The rounds on each side of a position: a station's own, or those that a UAV accepted."""
    role = role_of(agent) if agent else None
    match = lookup.Match(
        ["accept" if hired or role is Role.UAV else "request"],
        sender=agent if role in (Role.STATION, Role.UAV) else None,
    )
    found, contracts = lookup.around(trace, [match], anchor, _REACH), Contracts(trace)
    names = dict.fromkeys(entry.message.round for entry in trace.entries_at(found.seqs))
    rows = [row for name in names if name and (row := summary(trace, contracts, name))]
    return {"rows": rows, **found.ends()}


def summary(trace: Trace, contracts: Contracts, round_id: str) -> dict[str, Any] | None:
    asked = next(trace.bodies(Request, round=round_id), None)
    if asked is None:
        return None
    (entry, request), contract = asked, contracts.of(round_id)
    unmet = trace.latest(Unmet, round=round_id)
    outcome = next(trace.entries("confirm", "unmet", round=round_id, limit=1), entry)
    return {
        "round": round_id,
        "station": station_of(round_id),
        "seq": entry.seq,
        "time_s": entry.time_s,
        "decided_s": outcome.time_s,
        "demand_bits": request.demand_bits,
        "service_point_m": request.service_point_m,
        "unmet": unmet.cause if unmet else None,
        "contract": asdict(contract) if contract else None,
    }
