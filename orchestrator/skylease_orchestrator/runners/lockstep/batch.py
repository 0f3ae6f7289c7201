"""One lockstep run with nobody watching, as a sweep makes."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import RunError
from skylease_orchestrator.runners.live.external_uavs import ExternalUavs
from skylease_orchestrator.runners.live.launcher import Launcher
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.workers import tidying_up
from skylease_orchestrator.world.world import World

# How many processes Skylease's own stations and UAVs share does not change the result.
_PROCESSES = 2
_POLL_S = 0.05


def summary_in_lockstep(
    scenario: Scenario, outsiders: ExternalUavs, read: Callable[[Trace, Plugins], Summary]
) -> Summary:
    """Raises RunError unless the run is played to its end."""
    world = World(scenario)
    with tidying_up(), tempfile.TemporaryDirectory(prefix="skylease-") as scratch:
        folder, resolved = Path(scratch, "run"), Path(scratch, "scenario.json")
        resolved.write_text(scenario.model_dump_json(), encoding="utf-8")
        with Launcher(folder, ["--log-level=error"], lambda line: None, lockstep=True) as launcher:
            arguments = ["--resolved", str(resolved)]
            launcher.start(world, arguments, "tcp://127.0.0.1:0", _PROCESSES, outsiders)
            while launcher.is_running():
                time.sleep(_POLL_S)
        if launcher.failures:
            raise RunError(launcher.failures[0])
        with Trace.open(folder) as trace:
            summary = read(trace, Plugins.of(scenario))
    if summary["ended"] != "finished":
        raise RunError(summary["failure"] or "the run was stopped before its end")
    return summary
