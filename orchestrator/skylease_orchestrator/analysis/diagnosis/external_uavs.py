"""Checks the protocol's rules in a run that outside agents took part in."""

from collections import defaultdict

from skylease_orchestrator.analysis.check import Violation, check
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.presence import process_of, processes
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import count
from skylease_protocol.messages.session import Join, Welcome
from skylease_protocol.names import owner_of


def verdict_on_outsiders(trace: Trace, plugins: Plugins) -> tuple[int | None, list[str]]:
    """The number of violations, or None if every agent was our own, and a note for each rule."""
    if not _had_outsiders(trace):
        return None, []
    report = check(trace, plugins)
    broken: dict[str, list[Violation]] = defaultdict(list)
    for violation in report.violations:
        broken[violation.rule].append(violation)
    notes = [
        f"Broken: {broken[rule][0]}. "
        f"`skylease trace check` lists the rule's {count(len(broken[rule]), 'violation')}."
        for rule in report.rules
        if rule in broken
    ]
    doubts = dict.fromkeys(text for texts in report.unverified.values() for text in texts)
    return len(report.violations), notes + [f"Unverified: {text}." for text in doubts]


def _had_outsiders(trace: Trace) -> bool:
    """Whether a UAV had another operator's key, was one too many, or was not in our processes."""
    if trace.header.runner == "simulate":  # In lockstep, only an outsider's offer is recorded.
        return trace.header.lockstep and any(join.lockstep for _, join in trace.bodies(Join))
    ours = processes(trace)
    uavs = {welcome.name: welcome for _, welcome in trace.bodies(Welcome) if welcome.uav}
    return len(uavs) > trace.header.settings.fleet.uavs or any(
        (owner is not None and owner.operator) or (ours and process_of(welcome) not in ours)
        for owner, welcome in zip(map(owner_of, uavs), uavs.values(), strict=True)
    )
