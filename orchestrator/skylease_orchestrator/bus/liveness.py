"""Tracks the heartbeats of a run's processes: where each runs, and whether it is silent."""

import structlog

from skylease_orchestrator.logs import few
from skylease_orchestrator.trace.presence import Presence, process_of, processes
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import Message
from skylease_protocol.messages.session import Leave, Status, Welcome
from skylease_protocol.names import Owner, owner_of

# Silence is counted in checks, one a second, so that a pause of the bus does not count as one.
_CHECKS_UNTIL_SILENT = 10

_log = structlog.get_logger()


class Liveness:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._processes = processes(writer.trace)
        self._process_by_agent: dict[str, str] = {}
        """Only for the agents that have not left."""
        self._joined: set[str] = set()
        self._heard: dict[str, tuple[float, int]] = {}
        """The time of each process's last heartbeat, and the number of checks since."""
        self._troubles: dict[str, str] = {}
        self._silent_agents: set[str] = set()
        self._changed = False

    def observe(self, message: Message) -> None:
        if isinstance(body := message.body, Welcome):
            self._process_by_agent[body.name] = process_of(body)
            self._joined.add(process_of(body))
        elif isinstance(body, Leave):
            self._process_by_agent.pop(message.sender, None)

    def on_heartbeat(self, sender: str, status: Status, now_s: float) -> None:
        owner = owner_of(sender)
        assert owner is not None
        if status.trouble:
            self._note_trouble(owner, status.trouble)
        if (process := f"{owner} {status.process}") in self._joined:
            self._heard[process] = now_s, 0
            if self._processes.get(process) != (presence := Presence(status.host, status.pid)):
                self._update(process, presence)
                _log.info("present", agents=few(self._agents_in(process)), host=status.host)

    def check(self, now_s: float) -> None:
        for process, presence in self._processes.items():
            heard_s, missed = self._heard.get(process, (now_s, 0))
            self._heard[process] = heard_s, missed + 1
            if missed == _CHECKS_UNTIL_SILENT and presence.silent_since_s is None:
                self._mark_silent(process, presence._replace(silent_since_s=heard_s))

    def save(self) -> None:
        if self._changed:
            self._changed = False
            self._writer.list_processes(self._processes)

    def _update(self, process: str, presence: Presence) -> None:
        self._processes[process], self._changed = presence, True

    def _agents_in(self, process: str) -> list[str]:
        return [name for name, each in self._process_by_agent.items() if each == process]

    def _mark_silent(self, process: str, presence: Presence) -> None:
        self._update(process, presence)
        if agents := self._agents_in(process):
            where = {"host": presence.host, "pid": presence.pid}
            _log.warning("a process has fallen silent", agents=few(agents), **where)
            self._silent_agents.update(agents)
            names = few(sorted(self._silent_agents))
            text = (
                f"These agents fell silent, as their process died, stuck or was cut off: {names}."
            )
            self._writer.note("silence", text)

    def _note_trouble(self, owner: Owner, trouble: str) -> None:
        """One note for each key, so that nobody can fill the summary."""
        if self._troubles.get(str(owner)) != trouble:
            self._troubles[str(owner)] = trouble
            text = f"From {owner}: {trouble}" if owner.operator else trouble
            self._writer.note(f"trouble {owner}", text)
