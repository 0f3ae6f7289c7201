"""`skylease run` and `skylease simulate`: a whole testbed, live or in virtual time."""

import gc
import json
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from skylease_orchestrator.cli import common
from skylease_orchestrator.data.text import printable
from skylease_orchestrator.errors import RunError
from skylease_orchestrator.logs import LogFormat, LogLevel
from skylease_orchestrator.scenario.plugins import Plugins

# A simulation keeps many objects and makes few cycles, so Python's 700 wastes a tenth of its time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

Out = Annotated[
    Path | None,
    typer.Option(metavar="RUN", help="The run's folder. By default, a new one in runs/."),
]


def run(
    scenario: common.ScenarioName = "stadium",
    out: Out = None,
    seed: common.Seed = None,
    settings: common.Settings = None,
    speed: common.Speed = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Serve the dashboard while the run lasts.")
    ] = False,
    bus: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the bus listens. Port 0 is any free one.")
    ] = "tcp://127.0.0.1:0",
    processes: Annotated[
        int,
        typer.Option(min=2, help="With more stations and UAVs than this, they share processes."),
    ] = 48,
    no_keys: Annotated[
        bool, typer.Option("--no-keys", help="No authentication or encryption.")
    ] = False,
    as_json: common.AsJson = False,
    log_format: common.Format = LogFormat.TEXT,
    log_level: Annotated[
        LogLevel | None,
        typer.Option(envvar="SKYLEASE_LOG_LEVEL", help="By default warning, or info for JSON."),
    ] = None,
) -> None:
    """Run a scenario live: a bus, a lock, and each station and UAV as a process."""
    from skylease_orchestrator.cli.report import count
    from skylease_orchestrator.cli.watch import watch
    from skylease_orchestrator.live.launcher import Launcher
    from skylease_orchestrator.trace.folders import folder_for
    from skylease_orchestrator.world.world import World

    chosen = common.scenario_from(scenario, settings, seed, speed)
    folder = folder_for(out, chosen.name)
    world = World(chosen, live=True)
    level = log_level or (LogLevel.INFO if log_format is LogFormat.JSON else LogLevel.WARNING)
    options = [f"--log-format={log_format}", f"--log-level={level}", *["--no-keys"] * no_keys]
    arguments = [f"--set={each}" for each in settings or ()]
    arguments += [f"--seed={chosen.seed}", f"--speed={chosen.speed}", "--", scenario]

    def say(line: str) -> None:
        print(line, file=sys.stderr if as_json else sys.stdout, flush=True)

    presses: list[int] = []
    with (
        _on_interrupt(presses.append),
        Launcher(folder, options, say) as launcher,
        _watchable(folder, Plugins.of(chosen), dashboard) as where_to_watch,
    ):
        launcher.start(world, arguments, bus, processes)
        say(
            f"Starting {count(len(world.busy), 'station')} and {count(world.uavs, 'UAV')}, "
            f"for {chosen.length_s / chosen.speed:,.0f} s at {chosen.speed:g}× speed.\n"
            f"  Add a UAV:  skylease uav --bus {launcher.address}{' --no-keys' * no_keys}\n"
            f"  Watch:      {where_to_watch}\n"
        )
        for note in world.notes:
            say(f"Note: {printable(note, 2000)}\n")
        watch(launcher, folder, chosen.length_s, presses, say)
    say("")
    _conclude(folder, as_json)


def simulate(
    scenario: common.ScenarioName = "stadium",
    out: Out = None,
    seed: common.Seed = None,
    settings: common.Settings = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="Cores to use. By default one, or up to three for a large run."),
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Run a scenario in virtual time. A seed fixes every byte of the result."""
    from skylease_orchestrator.cli.report import Gauge
    from skylease_orchestrator.simulator.foresight import simulation_of
    from skylease_orchestrator.trace.folders import folder_for
    from skylease_orchestrator.world.world import World

    chosen = common.scenario_from(scenario, settings, seed)
    folder = folder_for(out, chosen.name)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    world = World(chosen)
    with Gauge(chosen.length_s) as gauge:
        simulation = simulation_of(world, folder, gauge.show, jobs)
        with _on_interrupt(lambda _: simulation.interrupt()):
            simulation.run().close()
    _conclude(folder, as_json)


@contextmanager
def _watchable(folder: Path, plugins: Plugins, dashboard: bool) -> Iterator[str]:
    """Gives the dashboard's address, or the command that would serve it."""
    if dashboard:
        from skylease_orchestrator.dashboard.server import serving

        with serving(folder, plugins=plugins) as address:
            yield address
    else:
        yield f"skylease dashboard {shlex.quote(str(folder))}"


@contextmanager
def _on_interrupt(call: Callable[[int], None]) -> Iterator[None]:
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    before = {number: signal.signal(number, lambda n, _: call(n)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _conclude(folder: Path, as_json: bool) -> None:
    from skylease_orchestrator.cli.report import print_summary
    from skylease_orchestrator.trace.header import FILE
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.trace.summary import write_results
    from skylease_orchestrator.trace.writer import tidy

    if not (folder / FILE).exists():
        raise RunError("stopped before the run began")
    tidy(folder)
    with Trace.open(folder) as trace:
        summary = write_results(trace, folder)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        print_summary(summary, folder)
