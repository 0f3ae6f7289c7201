"""A sweep: each cell of a grid, simulated once in each replication."""

import hashlib
import inspect
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from skylease.results.metrics import MARKET_METRICS
from skylease.results.user_rates import UserTally
from skylease.sweeps.bounds import with_bounds
from skylease.sweeps.classes import fingerprint, pack
from skylease.sweeps.folder import FinishedRuns
from skylease.sweeps.grid import Grid, GridCell
from skylease.sweeps.progress import tracked
from skylease.sweeps.task import ExtraMetrics, Runner, Task
from skylease_orchestrator.analysis.summary import Summary, summarize
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.runners.live.external_uavs import NOBODY, ExternalUavs
from skylease_orchestrator.runners.lockstep.batch import summary_in_lockstep
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.workers import Failure
from skylease_orchestrator.world.world import World

MAX_RUNS = 1_000_000
USERS = "user_rates"
"""The key under which a run keeps its `UserRates`. It is JSON text, which takes less memory."""

_MOST_SQUARES = 200


def replication_seeds(seed: int, count: int) -> list[int]:
    """Independent seeds. Asking for more leaves the first ones as they were."""
    return [replication_seed(seed, replication) for replication in range(count)]


def replication_seed(seed: int, replication: int) -> int:
    child = np.random.SeedSequence(seed, spawn_key=(replication,))
    # Spreadsheets keep 15 digits, and these must survive the trip to `--seed`.
    return int(child.generate_state(1, np.uint64)[0]) % 10**15


class Sweep:
    def __init__(
        self,
        grid: Grid,
        cells: Sequence[GridCell],
        replications: int,
        outsiders: ExternalUavs = NOBODY,
        has_bounds: bool = False,
        metrics: ExtraMetrics | None = None,
    ) -> None:
        self.has_bounds, self._metrics = has_bounds, metrics
        self.cells, self.seed = cells, cells[0].scenario.seed
        self.seeds = replication_seeds(self.seed, replications)
        self._grid, self._outsiders = grid, outsiders
        plugins = [Plugins.of(cell.scenario) for cell in cells]
        names = {name for each in plugins for name in each.allowed if name not in each.classes}
        modules = sorted({name.partition(":")[0] for name in names})
        self._plugins = {m: _digest(Path(inspect.getfile(import_module(m)))) for m in modules}
        given = {tuple(each.classes.values()): each.classes for each in plugins}
        self._packed = {key: pack(classes) for key, classes in given.items()}

    def identity(self) -> dict[str, Any]:
        """All that decides the results. More replications or bounds extend the same sweep."""
        scenarios = [cell.scenario for cell in self.cells]
        tables = sorted({path for scenario in scenarios for path in _tables(scenario)})
        resolved = "".join(each.model_dump_json(exclude={"plugin_path"}) for each in scenarios)
        classes = dict.fromkeys(cls for given in self._packed for cls in given)
        return {
            "skylease": version("skylease"),
            "scenario": scenarios[0].name,
            "seed": self.seed,
            "grid": {k: list(dict.fromkeys(c.values[k] for c in self.cells)) for k in self._grid},
            "settings": hashlib.sha256(resolved.encode()).hexdigest(),
            "plugins": self._plugins
            | {f"{c.__name__} {n}": fingerprint(c) for n, c in enumerate(classes, 1)},
            "data": {path: _digest(Path(path)) for path in tables},
            "uav_command": self._outsiders.identity(),
            "metrics": self._metrics and self._metrics.digests,
        }

    def runs(self) -> list[tuple[int, int]]:
        """Each replication and cell. Whole replications come first, so a part is still balanced."""
        return [(r, cell) for r in range(len(self.seeds)) for cell in range(len(self.cells))]

    def run(self, folder: FinishedRuns, runner: Runner) -> Generator[str, None, None]:
        """Make the runs that the folder lacks, and tell of each one that fails."""
        runs = self.runs()
        missing = [run for run in runs if run not in folder.finished]
        results = runner(simulate_task, [self.task(*run) for run in missing])
        try:
            for index, result in tracked(results, "Runs", len(runs), len(runs) - len(missing)):
                replication, cell = missing[index]
                if isinstance(result, Failure):
                    yield self._failed(replication, cell, result)
                else:
                    folder.add(replication, cell, result)
        finally:
            if isinstance(results, Generator):  # A notebook's last error would keep the workers.
                results.close()
        if self.has_bounds:
            yield from self._bound(folder, runner)

    def _bound(self, folder: FinishedRuns, runner: Runner) -> Iterator[str]:
        """Each run is saved again with its bound, and the later line stands."""
        done = folder.finished
        runs = {run: (self.task(*run), done[run]) for run in self.runs() if run in done}
        with closing(with_bounds(runs, runner)) as results:
            for run, result in results:
                if isinstance(result, Failure):
                    yield self._failed(*run, Failure(f"no bound: {result.cause}"))
                else:
                    folder.add(*run, result)

    def _failed(self, replication: int, cell: int, failure: Failure) -> str:
        return f"{self.cells[cell]} seed={self.seeds[replication]}: {failure.cause}".strip()

    def task(self, replication: int, cell: int) -> Task:
        changes = {"seed": replication_seed(self.seed, replication), "journal": False}
        scenario = self.cells[cell].scenario
        classes = self._packed[tuple(scenario.classes.values())]
        scenario = scenario.with_classes({}).model_copy(update=changes)
        directory = str(Path.cwd())
        return Task(scenario, directory, self._plugins, classes, self._outsiders, self._metrics)


def simulate_task(task: Task) -> Summary:
    scenario, read = task.load(), partial(_results_of, task.metrics)
    if task.outsiders.count:
        return summary_in_lockstep(task.scenario, task.outsiders, read)
    with threadpool_limits(1), Simulator(World(scenario)).run() as trace:
        return read(trace, Plugins.of(scenario))


def _results_of(extra: ExtraMetrics | None, trace: Trace, plugins: Plugins) -> Summary:
    """The run's summary, and what the figures of users need, since its trace is not kept."""
    tally = UserTally(_MOST_SQUARES)
    accounts = accounts_of(trace, plugins, watch_users=tally.add)
    summary, rates = summarize(trace, accounts=accounts, plugins=plugins), tally.rates()
    last = {name: summary.pop(name) for name in MARKET_METRICS}  # Columns keep their places.
    summary |= rates.metrics() | last | {USERS: rates.model_dump_json()}
    return summary | extra(trace, plugins, summary) if extra else summary


def _tables(scenario: Scenario) -> list[str]:
    data, city = scenario.data, scenario.city
    paths = (data.traffic, data.places, data.stations) if data else (city and city.topology,)
    maps = scenario.radio.buildings, scenario.airspace.zones, scenario.weather.file
    return [str(path) for path in (*paths, *maps) if path]


def _digest(path: Path) -> str:
    from skylease_data.forms import ENDINGS  # It brings in pandas, which workers may not need.
    from skylease_data.text import holds

    digest = hashlib.sha256()
    endings = () if holds(path, "cellular_traffic.csv") or holds(path, "topology.csv") else ENDINGS
    is_read = (f for f in path.rglob("*") if f.suffix == ".csv" or f.name.lower().endswith(endings))
    for each in sorted(is_read) if path.is_dir() else [path]:
        with each.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
