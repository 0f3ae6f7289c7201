"""Runs for notebooks and scripts."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
from threadpoolctl import threadpool_limits

from skylease_orchestrator.scenario.load import DEFAULT, load_scenario
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.simulator.simulation import Simulation
from skylease_orchestrator.trace import tables
from skylease_orchestrator.trace.check import Report, check
from skylease_orchestrator.trace.folders import check_unused
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.story import Story, story_of
from skylease_orchestrator.trace.summary import summarize, write_results
from skylease_orchestrator.world.world import World


class Run:
    """A run, from `open_run` or `simulate`. If it is in progress, each table is read up to date."""

    def __init__(self, trace: Trace, plugins: Plugins) -> None:
        self._trace, self._plugins = trace, plugins
        self._tables: dict[object, tuple[int, pd.DataFrame]] = {}

    @property
    def messages(self) -> pd.DataFrame:
        """Every message in bus order, with its body as a dict."""
        return self._table(tables.messages)

    @property
    def contracts(self) -> pd.DataFrame:
        """The rows of contracts.csv."""
        return self._table(tables.contracts)

    @property
    def telemetry(self) -> pd.DataFrame:
        """A row for each change in a UAV's course."""
        return self._table(tables.telemetry)

    @property
    def loads(self) -> pd.DataFrame:
        """A row for each report of a station's load and totals."""
        return self._table(tables.loads)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals of summary.json."""
        return summarize(self._trace)

    def check(self) -> Report:
        """Test the protocol's five rules. The result has `ok`, `violations` and `notes`."""
        return check(self._trace, self._plugins)

    def story(self, round_id: str) -> Story:
        """One round's story, as a pydantic model that prints as sentences."""
        return story_of(self._trace, round_id, self._plugins)

    def close(self) -> None:
        self._trace.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Run {self._trace.header.run!r} in {self._trace.path or 'memory'}>"

    def _table(self, read: Callable[[Trace], pd.DataFrame]) -> pd.DataFrame:
        last_seq = self._trace.last_seq
        if read not in self._tables or self._tables[read][0] != last_seq:
            self._tables[read] = last_seq, read(self._trace)
        return self._tables[read][1]


def open_run(path: str | PathLike[str], *, plugins: Iterable[str] = ()) -> Run:
    """Open a run's folder, its trace, or the newest run in a folder of runs.

    `plugins` names the classes of your own, as `module:Class`, that `check` and `story` may import.
    Raises InputError if the path holds no readable trace.
    """
    allowed = (plugins,) if isinstance(plugins, str) else tuple(plugins)
    return Run(Trace.open(Path(path).expanduser()), Plugins(allowed))


def simulate(
    scenario: str | PathLike[str] = DEFAULT,
    *,
    seed: int | None = None,
    out: str | PathLike[str] | None = None,
    changes: Mapping[str, object] | None = None,
) -> Run:
    """Run a TOML file or a built-in scenario in virtual time, as `skylease simulate` does.

    `changes` maps keys such as `fleet.uavs` to values. The run stays in memory unless `out` names
    a folder for it. Raises InputError for a bad scenario, or a folder that already holds a run.
    """
    asked = {**(changes or {}), **({} if seed is None else {"seed": seed})}
    source = scenario if isinstance(scenario, str) else Path(scenario)
    chosen = load_scenario(source, {key: _as_toml(value) for key, value in asked.items()})
    folder = None if out is None else Path(out).expanduser()
    if folder:
        check_unused(folder)
    with threadpool_limits(1):  # As on the command line, so that a seed gives the same sums.
        trace = Simulation(World(chosen), folder).run()
    if folder:
        write_results(trace, folder)
    return Run(trace, Plugins.of(chosen))


def _as_toml(value: object) -> object:
    """Notebooks hand over NumPy values and paths, where a scenario has plain numbers and text."""
    if isinstance(value, PathLike):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
