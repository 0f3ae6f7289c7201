"""Every message type, with who may send it and who may be sent it. The bus enforces this table."""

from typing import NamedTuple

from skylease_protocol.fields import Body
from skylease_protocol.messages import (
    batch,
    flight,
    hiring,
    lock,
    lockstep,
    neighbours,
    observation,
    operator,
    service,
    session,
)
from skylease_protocol.names import EVERYONE, OBSERVERS, UAVS, Role


class Route(NamedTuple):
    type: str
    senders: tuple[Role, ...]
    receivers: tuple[str, ...]
    """Roles or groups."""
    in_round: bool = False
    """Whether the message must name a round."""


_BUS, _ORCHESTRATOR, _LOCK = (Role.BUS,), (Role.ORCHESTRATOR,), (Role.LOCK,)
_STATION, _UAV = (Role.STATION,), (Role.UAV,)
_AGENTS = _LOCK + _STATION + _UAV
_CLIENTS = (*_AGENTS, Role.ORCHESTRATOR, Role.OBSERVER)
_OBSERVERS = (OBSERVERS,)

ROUTES: dict[type[Body], Route] = {
    session.Ping: Route("ping", _CLIENTS, _BUS),
    session.Pong: Route("pong", _BUS, _CLIENTS),
    session.Status: Route("status", (*_AGENTS, Role.ORCHESTRATOR), _BUS),
    session.Open: Route("open", _ORCHESTRATOR, _BUS),
    session.Close: Route("close", _ORCHESTRATOR, _BUS),
    session.Tick: Route("tick", _ORCHESTRATOR, (EVERYONE,)),
    session.Join: Route("join", _AGENTS, _ORCHESTRATOR),
    session.Welcome: Route("welcome", _ORCHESTRATOR, _AGENTS),
    session.Refusal: Route("refusal", _ORCHESTRATOR, _AGENTS),
    session.Ready: Route("ready", _AGENTS, _ORCHESTRATOR),
    session.Leave: Route("leave", _AGENTS, _ORCHESTRATOR),
    lockstep.Step: Route("step", _ORCHESTRATOR, _AGENTS),
    lockstep.Done: Route("done", _AGENTS, _ORCHESTRATOR),
    lockstep.Record: Route("record", _ORCHESTRATOR, _BUS),
    lock.Acquire: Route("acquire", _STATION, _LOCK),
    lock.Queued: Route("queued", _LOCK, _STATION),
    lock.Grant: Route("grant", _LOCK, _STATION),
    lock.Release: Route("release", _STATION, _LOCK),
    lock.Expired: Route("expired", _LOCK, _STATION),
    flight.Intent: Route("intent", _UAV, _LOCK),
    flight.Clearance: Route("clearance", _LOCK, _UAV),
    flight.Denial: Route("denial", _LOCK, _UAV),
    flight.Commit: Route("commit", _UAV, _LOCK),
    hiring.Request: Route("request", _STATION, (UAVS, OBSERVERS), in_round=True),
    hiring.Reply: Route("reply", _UAV, _STATION, in_round=True),
    hiring.Tally: Route("tally", _STATION, _OBSERVERS, in_round=True),
    hiring.Award: Route("award", _STATION, _UAV, in_round=True),
    hiring.Accept: Route("accept", _UAV, _STATION, in_round=True),
    hiring.Decline: Route("decline", _UAV, _STATION, in_round=True),
    hiring.Cancel: Route("cancel", _STATION, _UAV, in_round=True),
    hiring.Unmet: Route("unmet", _STATION, _OBSERVERS, in_round=True),
    batch.Batch: Route("batch", _STATION, (UAVS,)),
    batch.Bids: Route("bids", _UAV, _STATION),
    batch.Clearing: Route("clearing", _STATION, _STATION + _OBSERVERS),
    neighbours.ResourceStatus: Route("resource_status", _STATION, _LOCK),
    neighbours.Neighbours: Route("neighbours", _LOCK, _STATION),
    operator.Disclosure: Route("disclosure", _UAV, _UAV),
    operator.Instruction: Route("instruction", _UAV, _UAV),
    operator.Coordinator: Route("coordinator", _UAV, _UAV),
    service.Confirm: Route("confirm", _STATION, _UAV, in_round=True),
    service.Progress: Route("progress", _UAV, _STATION, in_round=True),
    service.Recall: Route("recall", _STATION, _UAV, in_round=True),
    service.Settle: Route("settle", _STATION, _UAV, in_round=True),
    service.Receipt: Route("receipt", _UAV, _STATION, in_round=True),
    observation.Telemetry: Route("telemetry", _UAV, _OBSERVERS),
    observation.Load: Route("load", _STATION, _OBSERVERS),
    observation.Hotspot: Route("hotspot", _STATION, _OBSERVERS),
    observation.Journal: Route("journal", _AGENTS, _OBSERVERS),
    observation.Fault: Route("fault", _BUS, _OBSERVERS),
    observation.Gap: Route("gap", _BUS + _AGENTS, _OBSERVERS),
    observation.Dropped: Route("dropped", _BUS, _OBSERVERS + _UAV),
    observation.Resumed: Route("resumed", _BUS, _OBSERVERS),
}

BODIES: dict[str, type[Body]] = {route.type: body for body, route in ROUTES.items()}
