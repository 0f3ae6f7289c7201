"""The roll of the processes in a run: where each is, and whether it has fallen silent."""

import structlog

from skylease_orchestrator.logs import few
from skylease_orchestrator.trace.presence import Presence, process_of, processes
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import Message
from skylease_protocol.messages.session import Leave, Status, Welcome
from skylease_protocol.names import Owner, owner_of

# Silence is counted in calls, one a second, so that a bus that was paused blames nobody.
_CALLS_TO_BE_MISSED = 10

_log = structlog.get_logger()


class Liveness:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._processes = processes(writer.trace)
        self._homes: dict[str, str] = {}
        """The process of each agent that has not left."""
        self._seated: set[str] = set()
        self._heard: dict[str, tuple[float, int]] = {}
        """When each process last spoke, and how many calls it has missed since."""
        self._troubles: dict[str, str] = {}
        self._lost: set[str] = set()
        self._changed = False

    def observe(self, message: Message) -> None:
        if isinstance(body := message.body, Welcome):
            self._homes[body.name] = process_of(body)
            self._seated.add(process_of(body))
        elif isinstance(body, Leave):
            self._homes.pop(message.sender, None)

    def answer(self, sender: str, status: Status, now_s: float) -> None:
        owner = owner_of(sender)
        assert owner is not None
        if status.trouble:
            self._note_trouble(owner, status.trouble)
        if (process := f"{owner} {status.process}") in self._seated:
            self._heard[process] = now_s, 0
            if self._processes.get(process) != (presence := Presence(status.host, status.pid)):
                self._list(process, presence)
                _log.info("present", agents=few(self._agents_in(process)), host=status.host)

    def call(self, now_s: float) -> None:
        for process, presence in self._processes.items():
            heard_s, missed = self._heard.get(process, (now_s, 0))
            self._heard[process] = heard_s, missed + 1
            if missed == _CALLS_TO_BE_MISSED and presence.silent_since_s is None:
                self._miss(process, presence._replace(silent_since_s=heard_s))

    def save(self) -> None:
        if self._changed:
            self._changed = False
            self._writer.list_processes(self._processes)

    def _list(self, process: str, presence: Presence) -> None:
        self._processes[process], self._changed = presence, True

    def _agents_in(self, process: str) -> list[str]:
        return [name for name, home in self._homes.items() if home == process]

    def _miss(self, process: str, presence: Presence) -> None:
        self._list(process, presence)
        if agents := self._agents_in(process):
            where = {"host": presence.host, "pid": presence.pid}
            _log.warning("a process has fallen silent", agents=few(agents), **where)
            self._lost.update(agents)
            names = few(sorted(self._lost))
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
