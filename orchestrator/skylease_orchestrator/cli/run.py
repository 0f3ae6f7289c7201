"""`skylease run` and `skylease simulate`: a whole testbed, live or in virtual time."""

import json
import signal
from pathlib import Path
from typing import Annotated

import typer

from skylease_orchestrator.cli import common

Out = Annotated[
    Path | None,
    typer.Option(metavar="RUN", help="The run's folder. By default, a new one in runs/."),
]


def run() -> None:
    """Live."""


def simulate(
    scenario: common.ScenarioName = "stadium",
    out: Out = None,
    seed: common.Seed = None,
    settings: common.Settings = None,
    as_json: common.AsJson = False,
) -> None:
    """Run a scenario in virtual time, in one process. A seed fixes every byte of the result."""
    from skylease_orchestrator.cli.report import Gauge
    from skylease_orchestrator.simulator.simulation import Simulation
    from skylease_orchestrator.trace.folders import folder_for
    from skylease_orchestrator.world.world import World

    chosen = common.scenario_from(scenario, settings, seed)
    folder = folder_for(out, chosen.name)
    world = World(chosen)
    with Gauge(chosen.length_s) as gauge:
        simulation = Simulation(world, folder, gauge.show)
        handlers = {
            number: signal.signal(number, lambda *_: simulation.interrupt())
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            simulation.run().close()
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    _conclude(folder, as_json)


def _conclude(folder: Path, as_json: bool) -> None:
    from skylease_orchestrator.cli.report import print_summary
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.trace.summary import write_results

    with Trace.open(folder) as trace:
        summary = write_results(trace, folder)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        print_summary(summary, folder)
