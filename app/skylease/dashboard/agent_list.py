"""Who is in a run, and since when."""

from dataclasses import dataclass, field
from threading import Lock
from typing import Any
from zlib import crc32

from skylease_orchestrator.trace.presence import process_of, processes
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import Role, role_of
from skylease_protocol.world import Outage, UavSetup


@dataclass
class ListedAgent:
    name: str
    role: Role | None
    label: str
    uav: UavSetup | None
    outages: tuple[Outage, ...]
    process: str = ""
    """Which process it last joined from."""
    turns_s: list[float] = field(default_factory=list)
    """When it joined, left, joined again, and so on."""


class AgentList:
    """Reads each `welcome` and `leave` once, however long the run goes on."""

    def __init__(self) -> None:
        self._agents: dict[str, ListedAgent] = {}
        self._read = 0
        self._lock = Lock()

    def agents(self, trace: Trace) -> list[ListedAgent]:
        with self._lock:
            upto = trace.last_seq
            for entry in trace.entries("welcome", "leave", after=self._read, upto=upto):
                self._note(entry)
            self._read = upto
            return list(self._agents.values())

    def names(self, trace: Trace, role: Role) -> list[str]:
        return [agent.name for agent in self.agents(trace) if agent.role is role]

    def described(self, trace: Trace) -> list[dict[str, Any]]:
        """Each agent, with the host and the id of its process if it is one of our live ones.

        A UAV has an `operator` unless it is its own.
        """
        known, rules, rows = processes(trace), trace.header.rules, []
        for agent in self.agents(trace):
            host, pid, _ = known.get(agent.process) or (None, None, None)
            rows.append(vars(agent) | {"host": host, "pid": pid})
            if agent.uav and (operator := rules.operator_of(agent.name)) != agent.name:
                rows[-1]["operator"] = operator
        return rows

    def status(self, trace: Trace) -> dict[str, Any]:
        """When each silent agent fell silent, and a checksum that changes with their hosts."""
        known = processes(trace)
        silent = {key: p.silent_since_s for key, p in known.items() if p.silent_since_s is not None}
        present = [each for each in self.agents(trace) if len(each.turns_s) % 2] if silent else []
        return {
            "silent": {a.name: silent[a.process] for a in present if a.process in silent},
            "hosts": crc32(repr([(key, each[:2]) for key, each in known.items()]).encode()),
        }

    def _note(self, entry: Entry) -> None:
        body, name = entry.message.body, entry.message.sender
        if joins := isinstance(body, Welcome):
            name = body.name
            fresh = ListedAgent(name, role_of(name), body.label, body.uav, body.outages)
            known = self._agents.setdefault(name, fresh)
            known.label, known.process = body.label, process_of(body)
        if (agent := self._agents.get(name)) and joins != len(agent.turns_s) % 2:
            agent.turns_s.append(entry.time_s)
