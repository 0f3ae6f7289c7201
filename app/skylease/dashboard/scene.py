"""What the map shows at a time, with the changes just ahead, so that the page can play them."""

from itertools import takewhile
from typing import Any

from skylease.dashboard import lock_status
from skylease.dashboard.agent_list import AgentList
from skylease.dashboard.courses import UavHistories
from skylease.dashboard.parts import part_of
from skylease_agents.wire.trajectory import course_end_s
from skylease_orchestrator.trace import lookup, queries
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.observation import Hotspot, Load, Telemetry
from skylease_protocol.names import Role
from skylease_protocol.world import Craft

_MOST_CHANGES = 5000
_TYPES = ("load", "hotspot", *lock_status.TYPES)


def scene(
    trace: Trace, agent_list: AgentList, histories: UavHistories, time_s: float, ahead_s: float
) -> dict[str, Any]:
    """`events`, applied in order up to any time from `from_s` to `until_s`, give its state."""
    upto, until_s = trace.seq_at(time_s), time_s + ahead_s
    uavs, stations = agent_list.names(trace, Role.UAV), agent_list.names(trace, Role.STATION)
    has_depots = trace.header.rules.flight is not None
    types = _TYPES if has_depots else ("telemetry", *_TYPES)
    seqs = [] if has_depots else lookup.latest_of_each(trace, uavs, "telemetry", upto=upto)
    seqs += lookup.latest_of_each(trace, stations, "load", upto=upto)
    entries = trace.entries_at(seqs) + lock_status.latest_messages(trace, stations, upto)
    coming = list(
        trace.entries(*types, after=upto, upto=trace.seq_at(until_s), limit=_MOST_CHANGES)
    )
    if len(coming) == _MOST_CHANGES:
        until_s = coming[-1].time_s
    entries += coming
    crafts = {agent.name: agent.uav.craft for agent in agent_list.agents(trace) if agent.uav}
    events = [event for entry in entries if (event := _event(entry, crafts))]
    events += [{"type": "turn", **status._asdict()} for status in lock_status.changes(entries)]
    events += _hotspots(trace, lookup.latest_of_each(trace, stations, "hotspot", upto=upto))
    events.sort(key=lambda event: event["seq"])
    if has_depots:
        for history in histories.of(trace, agent_list.agents(trace)):
            events += history.events(trace, time_s, until_s)
        events.sort(key=lambda event: event["time_s"])
    return {"from_s": time_s, "until_s": until_s, "events": events}


def plan(trace: Trace, entry: Entry | None) -> dict[str, Any] | None:
    """What the map draws of a `hotspot`, with the parts of those that were planned with it."""
    if entry is None or not isinstance(hotspot := entry.message.body, Hotspot):
        return None
    told = trace.bodies(Hotspot, sender=entry.message.sender, upto=entry.seq, newest_first=True)
    together = takewhile(lambda each: each[1].since_s == hotspot.since_s, told)
    parts = {each.number: each.plan.parts for _, each in together}
    whole = hotspot.plan.model_copy(update={"parts": sum(reversed(parts.values()), ())})
    return whole.model_dump(exclude={"users": True, "parts": {"__all__": {"capacity"}}})


def part(trace: Trace, entry: Entry | None) -> dict[str, Any] | None:
    """The part of a hotspot that the sender of a `telemetry` was hired for."""
    if entry and entry.message.round and (found := part_of(trace, entry.message.round)):
        return {"region": found[0], "part": found[1]}
    return None


def _event(entry: Entry, crafts: dict[str, Craft]) -> dict[str, Any] | None:
    message = entry.message
    event = {"seq": entry.seq, "time_s": entry.time_s, "type": message.type, "name": message.sender}
    match message.body:
        case Telemetry() as course:
            craft = crafts.get(message.sender)
            arrives_s = course_end_s(course, craft) if craft and course.target_m else None
            event |= {"round": message.round, "arrives_s": arrives_s}
            return event | course.model_dump(exclude={"spent_j"})
        case Load(state=state, load_bps=load_bps):
            return event | {"state": state, "load_bps": load_bps}
        case Hotspot():
            return event
    return None


def _hotspots(trace: Trace, seqs: list[int]) -> list[dict[str, Any]]:
    """Plans are large, so they go by position, and the page fetches those that are in sight."""
    return [
        {"seq": head.seq, "time_s": head.time_s, "type": "hotspot", "name": head.sender}
        for head in queries.heads_at(trace, seqs)
    ]
