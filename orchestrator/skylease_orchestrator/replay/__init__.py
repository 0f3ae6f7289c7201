"""Feeds each built-in agent the inputs that it recorded, and compares what it sends.

A machine has no clock, socket or global randomness, so its `welcome`, its saved state and its
journal fix all that it does. Each life is replayed alone, against the recorded messages of the
others. A difference therefore names the agent whose behaviour, or whose record, has changed.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache

from skylease_orchestrator import units
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.replay.life import LifeReplay, RecordedLife
from skylease_orchestrator.replay.report import Difference, ReplayReport
from skylease_orchestrator.runners.common.machines import machine_for
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.selection import unknown
from skylease_protocol.messages.observation import Gap, Journal
from skylease_protocol.messages.session import Welcome

__all__ = ["Difference", "ReplayReport", "Report", "replay"]

Report = ReplayReport  # Its released name.

# What an agent's process may send by itself, without the machine and so with no sequence number.
_UNNUMBERED_TYPES = {"ready", "gap", "telemetry"}


def replay(
    trace: Trace, agents: Collection[str] = (), plugins: Plugins | None = None
) -> ReplayReport:
    """Replay these agents, or all. A user's class is run only if `plugins` allows."""
    return _Replay(trace, plugins or Plugins()).run(agents)


class _Replay:
    def __init__(self, trace: Trace, plugins: Plugins) -> None:
        self._trace, self._plugins = trace, plugins
        self._lossless = trace.header.runner == "simulate" and trace.closed
        self._upto = trace.last_seq
        self._entry_at = lru_cache(maxsize=4096)(trace.entry)
        self._welcomes: dict[str, dict[int, int]] = defaultdict(dict)
        """The position of each agent's first `welcome` to each life."""
        for entry, welcome in trace.bodies(Welcome, upto=self._upto):
            self._welcomes[welcome.name].setdefault(welcome.life, entry.seq)
        gaps = trace.bodies(Gap, upto=self._upto)
        self._after_gaps = {entry.seq + 1 for entry, gap in gaps if gap.way == "to_bus"}
        self._report = ReplayReport()
        self._skipped: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))

    def run(self, agents: Collection[str]) -> ReplayReport:
        report = self._report
        for agent in agents:
            if agent not in self._welcomes:
                raise unknown("agent", agent, list(self._welcomes))
        for agent in dict.fromkeys(agents or self._welcomes):
            for record in self._records(agent):
                if difference := self._replay(record):
                    report.differences.append(difference)
        report.differences.sort(key=lambda difference: difference.time_s)
        for why, counts in self._skipped.items():
            report.unreplayed += (messages := sum(counts.values()))
            whose = f"{units.count(messages, 'message')} of {units.listing(list(counts))}"
            report.notes.append(f"{whose} could not be replayed: {why}")
        if report.unrecorded:
            lost = units.count(report.unrecorded, "message")
            report.notes.append(f"{lost} that the replay sent never reached the trace")
        return report

    def _records(self, agent: str) -> list[RecordedLife]:
        records: dict[int, RecordedLife] = {}
        for entry in self._trace.entries(sender=agent, upto=self._upto):
            message, life = entry.message, entry.message.life
            if life not in records:
                records[life] = RecordedLife(agent, life, self._after_gaps, self._lossless)
            if isinstance(message.body, Journal):
                records[life].journals.append(message.body)
            elif message.seq or message.type not in _UNNUMBERED_TYPES:
                records[life].sent.append(entry)
        return list(records.values())

    def _replay(self, record: RecordedLife) -> Difference | None:
        entry = self._entry_at(self._welcomes[record.agent].get(record.life, 0))
        if entry is None or not isinstance(welcome := entry.message.body, Welcome):
            text = "the trace has messages from this life, and no `welcome` to it"
            first = record.sent[0] if record.sent else None
            return first and Difference(record.agent, record.life, first.time_s, first.seq, text)
        if not welcome.journal:
            return self._skip(record, "the scenario has journal = false")
        if not record.whole and not any(journal.first == 0 for journal in record.journals[:1]):
            return self._skip(record, "the first journal is missing, or the agent keeps none")
        saved = {k: v for journal in record.journals for k, v in (journal.saved or {}).items()}
        try:
            machine = machine_for(welcome, saved, self._plugins)
        except NotAllowedError as error:
            return self._skip(record, str(error).partition(": ")[2])
        except (ValueError, KeyError) as error:
            problem = f"{record.agent} cannot start from what its journal saved: {error!r:.200}"
            raise InputError(f"{self._trace.path}: {problem}") from None
        self._report.lives += 1
        if difference := LifeReplay(record, machine, self._entry_at, self._report).replay():
            return difference
        steps = sum(len(journal.steps) for journal in record.journals[:-1])
        if record.journals and steps != record.journals[-1].first:
            return self._skip(record, "they follow a gap in the journal")
        return self._skip(record, "they follow the last journal of a killed or running agent")

    def _skip(self, record: RecordedLife, why: str) -> Difference | None:
        """Count what is left of the record. That is no difference."""
        if record.sent:
            self._skipped[why][record.agent] += len(record.sent)
        return None
