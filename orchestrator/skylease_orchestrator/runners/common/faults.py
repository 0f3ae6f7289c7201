"""Who receives a message and when: the reach of a broadcast, and the scenario's faults.

Faults apply on the way from the bus to a receiver. So the trace holds every message that was
sent, and a `fault` for each thing that was done to one.
"""

from random import Random
from typing import Literal

from skylease_agents.uav.repositioning import HEARING_RANGE
from skylease_orchestrator.runners.common.spatial_index import SpatialIndex
from skylease_orchestrator.scenario.faults import Faults
from skylease_orchestrator.trace.header import Header
from skylease_protocol.codec import Message
from skylease_protocol.messages.batch import Batch
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Fault, Telemetry
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import BUS, OBSERVERS, ORCHESTRATOR, UAVS

Delivery = tuple[str, float]
"""An address, and the delay on the way there."""

_Kind = Literal["loss", "partition", "delay", "duplicate", "reorder", "crash", "pause"]
_ROUTED = {Telemetry, Welcome, Leave, Request, Batch}
_EXEMPT = (BUS, ORCHESTRATOR, OBSERVERS)


class Network:
    def __init__(self, header: Header) -> None:
        rules = header.rules
        self._random = Random(f"faults {header.seed}")
        self._regional = rules.regional
        reaches = HEARING_RANGE if header.settings.fleet.reposition else 1.0
        self._positions = SpatialIndex(rules.fleet, reaches * rules.kappa * rules.service_s)
        self.impair(header.settings.faults)

    def impair(self, faults: Faults) -> None:
        """Apply these faults from now on."""
        self._faults = faults
        self._bus_outages = [outage for outage in faults.outages if outage.agent == BUS]
        self._noisy = any(
            (faults.loss, faults.delay_s, faults.jitter_s, faults.duplicate, faults.reorder)
        )
        self._faulty = self._noisy or bool(faults.partitions or self._bus_outages)

    def outages(self) -> list[tuple[float, Fault]]:
        """The `fault` message for each crash and pause, and when it is due."""
        return [
            (outage.start_s, Fault(kind=outage.kind, agents=(outage.agent,), until_s=outage.end_s))
            for outage in self._faults.outages
        ]

    def is_plain(self, message: Message) -> bool:
        """Whether a message just goes to its address at once, so that `route` can be skipped."""
        return not self._faulty and type(message.body) not in _ROUTED

    def observe(self, message: Message) -> None:
        body = message.body
        if isinstance(body, Telemetry):
            if self._regional:
                self._positions.track(message.sender, body)
        elif isinstance(body, Welcome) and body.uav:
            self._positions.admit(body.name, body.uav)
        elif isinstance(body, Leave):
            self._positions.remove(message.sender)

    def route(
        self, message: Message, position: int, now_s: float
    ) -> tuple[list[Delivery], list[Fault]]:
        """The deliveries of the message at this position in the trace, and the faults in them."""
        self.observe(message)
        receivers = [message.to]
        if message.to == UAVS and isinstance(body := message.body, Request | Batch):
            if self._regional:
                points_m = [
                    each.service_point_m
                    for each in (body.lots if isinstance(body, Batch) else [body])
                ]
                receivers = sorted(
                    {uav for m in points_m for uav in self._positions.near(m, now_s)}
                )
            elif self._faulty:
                receivers = list(self._positions.crafts)
        if not self._faulty or message.sender in _EXEMPT or message.to in _EXEMPT:
            return [(receiver, 0.0) for receiver in receivers], []
        deliveries: list[Delivery] = []
        affected: dict[_Kind, list[str]] = {}
        for receiver in receivers:
            delays_s, kinds = self._impairments(message.sender, receiver, now_s)
            deliveries += [(receiver, delay_s) for delay_s in delays_s]
            for kind in kinds:
                affected.setdefault(kind, []).append(receiver)
        marks = [Fault(kind=k, agents=tuple(who), message=position) for k, who in affected.items()]
        return deliveries, marks

    def _impairments(
        self, sender: str, receiver: str, now_s: float
    ) -> tuple[list[float], list[_Kind]]:
        """The delay of each copy that arrives, and what went wrong."""
        faults, chance = self._faults, self._random.random
        for cut in faults.partitions:
            divided = (sender in cut.agents) != (receiver in cut.agents)
            if divided and cut.start_s <= now_s < cut.end_s:
                return [], ["partition"]
        for outage in self._bus_outages:
            if outage.start_s <= now_s < outage.end_s:
                return [outage.end_s - now_s] if outage.kind == "pause" else [], [outage.kind]
        if not self._noisy or now_s < faults.start_s or (faults.end_s and now_s >= faults.end_s):
            return [0.0], []
        if chance() < faults.loss:
            return [], ["loss"]
        delay_s = faults.delay_s + faults.jitter_s * chance()
        kinds: list[_Kind] = ["delay"] if delay_s else []
        if chance() < faults.reorder:
            delay_s += faults.reorder_s * chance()
            kinds.append("reorder")
        if chance() < faults.duplicate:
            return [delay_s, delay_s + faults.reorder_s * chance()], [*kinds, "duplicate"]
        return [delay_s], kinds
