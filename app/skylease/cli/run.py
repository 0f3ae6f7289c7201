"""`skylease run` and `skylease simulate`: a whole testbed, live or in virtual time."""

import gc
import json
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from skylease.cli import common
from skylease.cli.lockstep import ANSWER_S, AnswerS, Lockstep, OutsideUavs, UavCommand
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.logs import LogFormat, LogLevel
from skylease_orchestrator.scenario.plugins import Plugins

# A simulation keeps many objects and makes few cycles, so Python's 700 wastes a tenth of its time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_MOST_FAILURES_NOTED = 3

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
    lockstep: Lockstep = False,
    uav_command: UavCommand = None,
    outside_uavs: OutsideUavs = None,
    answer_s: AnswerS = ANSWER_S,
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
    from skylease.cli.watch import watch
    from skylease_orchestrator.runners.live.external_uavs import ExternalUavs
    from skylease_orchestrator.runners.live.launcher import Launcher, plugin_options
    from skylease_orchestrator.trace.folders import folder_for
    from skylease_orchestrator.units import count
    from skylease_orchestrator.world.world import World

    if lockstep and speed is not None:
        raise InputError("--speed: a lockstep run goes as fast as its agents answer")
    outsiders = ExternalUavs.parse(uav_command, outside_uavs, answer_s)
    chosen = common.scenario_from(scenario, settings, seed, speed)
    folder = folder_for(out, chosen.name)
    world = World(chosen, live=not lockstep)
    level = log_level or (LogLevel.INFO if log_format is LogFormat.JSON else LogLevel.WARNING)
    options = [f"--log-format={log_format}", f"--log-level={level}", *["--no-keys"] * no_keys]
    arguments = [f"--set={each}" for each in settings or ()]
    arguments += [f"--seed={chosen.seed}", f"--speed={chosen.speed}", "--", scenario]

    def say(line: str) -> None:
        print(line, file=sys.stderr if as_json else sys.stdout, flush=True)

    plugins = Plugins.of(chosen)
    interrupts: list[int] = []
    with (
        _on_interrupt(interrupts.append),
        Launcher(folder, options, say, lockstep) as launcher,
        _watchable(folder, plugins, dashboard) as where_to_watch,
    ):
        launcher.start(world, arguments, bus, processes, outsiders)
        timing = f"for {chosen.length_s / chosen.speed:,.0f} s at {chosen.speed:g}× speed"
        joining = ["--bus", launcher.address, *["--no-keys"] * no_keys, *plugin_options(plugins)]
        say(
            f"Starting {count(len(world.busy), 'station')} and {count(world.uavs, 'UAV')}, "
            f"{'in lockstep' if lockstep else timing}.\n"
            f"  Add a UAV:  skylease uav {shlex.join(joining)}\n"
            f"  Watch:      {where_to_watch}\n"
        )
        for note in world.notes:
            say(f"Note: {printable(note, 2000)}\n")
        watch(launcher, folder, chosen.length_s, interrupts, say)
    say("")
    _conclude_live(folder, plugins, launcher.failures, as_json)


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
    from skylease.cli.terminal import ProgressBar
    from skylease_orchestrator.runners.common.watchdog import Watchdog
    from skylease_orchestrator.runners.simulated.prefetch import simulation_of
    from skylease_orchestrator.trace.folders import folder_for
    from skylease_orchestrator.world.world import World

    chosen = common.scenario_from(scenario, settings, seed)
    folder = folder_for(out, chosen.name)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    world = World(chosen)
    interrupts: list[int] = []

    def interrupt(number: int) -> None:
        interrupts.append(number)
        simulation.interrupt()

    with ProgressBar(chosen.length_s) as bar:
        simulation = simulation_of(world, folder, bar.show, jobs)
        try:
            with _on_interrupt(interrupt), Watchdog(lambda: bool(interrupts), _warn):
                simulation.run().close()
        except RunError:
            with suppress(InputError, RunError):  # The first failure is the one to tell.
                _write_results(folder, Plugins.of(chosen))
            raise
    summary = _write_results(folder, Plugins.of(chosen))
    _show(summary, folder, as_json)
    if summary["ended"] != "finished":
        raise RunError("stopped before the end, so the results cover only part of the scenario")


@contextmanager
def _watchable(folder: Path, plugins: Plugins, dashboard: bool) -> Iterator[str]:
    """Gives the dashboard's address, or the command that would serve it."""
    if dashboard:
        from skylease.dashboard.server import serving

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


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _conclude_live(folder: Path, plugins: Plugins, failures: list[str], as_json: bool) -> None:
    from skylease_orchestrator.trace.header import FILE

    failure = failures[0] if failures else None
    if not (folder / FILE).exists():
        raise RunError(failure or "stopped before the run began")
    try:
        if failures:
            _record_failures(folder, failures)
        summary = _write_results(folder, plugins)
    except RunError as error:
        raise RunError(failure or str(error)) from None
    _show(summary, folder, as_json)
    if summary["failure"]:
        raise RunError(printable(summary["failure"], 2000))
    if summary.get("violations"):
        raise RunError(f"rules were broken: see `skylease trace check {shlex.quote(str(folder))}`")


def _record_failures(folder: Path, failures: list[str]) -> None:
    """The trace may hold a cause already. The others often explain it, and become notes."""
    from skylease_orchestrator.trace import remarks
    from skylease_orchestrator.trace.reader import Trace

    with remarks.opened(folder) as db:
        remarks.fail(db, failures[0])
    with Trace.open(folder) as trace:
        told = remarks.ending_of(trace).failure or ""
    with remarks.opened(folder) as db:
        for number, failure in enumerate(failures[:_MOST_FAILURES_NOTED]):
            if not failure.startswith(told):
                remarks.note(db, f"failure {number}", f"Also, {failure}.")


def _write_results(folder: Path, plugins: Plugins) -> dict[str, Any]:
    from skylease_orchestrator.analysis.summary import write_results
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.trace.writer import tidy

    tidy(folder)
    with Trace.open(folder) as trace:
        return write_results(trace, folder, plugins)


def _show(summary: dict[str, Any], folder: Path, as_json: bool) -> None:
    from skylease.cli.terminal import print_summary

    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        print_summary(summary, folder)
