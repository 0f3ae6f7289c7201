"""Simulations, in steps or at once."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real
from os import PathLike
from pathlib import Path

from threadpoolctl import ThreadpoolController

from skylease.api.run import Run
from skylease.sweeps.grid import ARGUMENTS
from skylease_orchestrator.analysis.summary import write_results
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.runners.simulated import simulation
from skylease_orchestrator.scenario.load import DEFAULT, Source, load_scenario
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.folders import check_unused
from skylease_orchestrator.world.world import World


class Simulation:
    """A scenario in virtual time, which goes on only when told to. Steps do not change the trace.

    The arguments are those of `simulate`.
    """

    def __init__(
        self,
        scenario: Source = DEFAULT,
        *,
        seed: int | None = None,
        out: str | PathLike[str] | None = None,
        changes: Mapping[str, object] | None = None,
    ) -> None:
        chosen = scenario_of(scenario, with_seed(changes, seed))
        self._folder = None if out is None else Path(out).expanduser()
        if self._folder:
            check_unused(self._folder)
        self._plugins = Plugins.of(chosen)
        self._core = core = simulation.Simulator(World(chosen), self._folder)
        self._threads = ThreadpoolController()
        self._failure: Exception | None = None
        self.duration_s = chosen.length_s
        self.run = Run(core.trace, self._plugins, lambda: None if core.closed else core.now_s)
        """The run so far. Its tables grow with each step."""

    @property
    def time_s(self) -> float:
        return self._core.now_s

    def run_until(self, time_s: float) -> Run:
        """Go on to this time, or to `duration_s` if that is sooner, and give the run so far."""
        if not isinstance(time_s, Real) or math.isnan(time_s):
            raise InputError(f"run_until takes a time in seconds, not {time_s!r:.60}")
        return self._go(lambda: self._core.run_until(float(time_s)))

    def finish(self) -> Run:
        """Go on to the end, settle the contracts that are still open, and give the whole run."""
        return self._go(self._core.run)

    def stop(self) -> Run:
        """End the run at the present time, settle its open contracts, and give it."""
        self._core.interrupt()
        return self.finish()

    def __repr__(self) -> str:
        return f"<Simulation at {self.time_s:g} s of {self.duration_s:g} s>"

    def _go(self, step: Callable[[], object]) -> Run:
        if self._failure:
            raise self._failure
        if self._core.closed:
            return self.run
        try:
            with self._threads.limit(limits=1):  # As on the command line, for the same sums.
                step()
        except BaseException as error:
            self._failure = error if isinstance(error, Exception) else None
            with suppress(RunError):  # The first cause is the one to tell.
                self._write_results()
            raise
        self._write_results()
        return self.run

    def _write_results(self) -> None:
        if self._folder and self._core.closed:
            write_results(self._core.trace, self._folder, self._plugins)


def simulate(
    scenario: Source = DEFAULT,
    *,
    seed: int | None = None,
    out: str | PathLike[str] | None = None,
    changes: Mapping[str, object] | None = None,
) -> Run:
    """Run a built-in scenario, a TOML file or a dict in virtual time, as `skylease simulate` does.

    `changes` maps keys such as `fleet.uavs` to values, and a plug-in may be given as its class.
    The run stays in memory unless `out` names a folder for it. Raises InputError for a bad
    scenario or a folder that already holds a run, and PluginError if a plug-in misbehaves.
    """
    return Simulation(scenario, seed=seed, out=out, changes=changes).finish()


def scenario_of(source: Source, changes: Mapping[str, object]) -> Scenario:
    """Its messages speak of Python's arguments, and not of flags."""
    return load_scenario(source, changes, given_as=ARGUMENTS.changes)


def with_seed(changes: Mapping[str, object] | None, seed: int | None) -> dict[str, object]:
    if not isinstance(changes, Mapping | None):
        raise InputError(f"changes is a dict, such as {{'fleet.uavs': 6}}, not {changes!r:.60}")
    return {**(changes or {}), **({} if seed is None else {"seed": seed})}
