"""A plan's runs and bounds, each made once on a sweep's workers and saved as it ends."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Generator, Sequence

from skylease.sweeps.bounds import solve_task
from skylease.sweeps.folder import FinishedRuns
from skylease.sweeps.grid import GridCell
from skylease.sweeps.progress import ShowProgress
from skylease.sweeps.sweep import Sweep, simulate_task
from skylease.sweeps.task import ExtraMetrics, Runner, Task
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import RunError
from skylease_orchestrator.workers import Failure

Wanted = Sequence[tuple[GridCell, int]]
"""Settings, each with the number of a replication."""

_RUN, _BOUND = "run", "bound"


class Trials:
    """A result is saved under a digest of all that decides it.

    So it serves a later plan with another target or other ranges, and never one with other data.
    """

    def __init__(
        self,
        saved: FinishedRuns,
        runner: Runner,
        metrics: ExtraMetrics | None,
        show: ShowProgress,
        expected_runs: int,
    ) -> None:
        self._saved, self._runner, self._metrics = saved, runner, metrics
        self._show, self._expected_runs = show, expected_runs
        self._sweeps: dict[int, tuple[Sweep, str]] = {}
        self._used: dict[tuple[int, int], str] = {}

    @property
    def counts(self) -> tuple[int, int]:
        """How many runs and bounds the plan has used, saved ones too."""
        counts = Counter(self._used.values())
        return counts[_RUN], counts[_BOUND]

    def runs(self, wanted: Wanted) -> list[Summary]:
        return self._results(_RUN, simulate_task, wanted)

    def uppers(self, wanted: Wanted) -> list[float | None]:
        return [each["upper"] for each in self._results(_BOUND, solve_task, wanted)]

    def _results(self, kind: str, work: Callable[[Task], Summary], wanted: Wanted) -> list[Summary]:
        keys = [(replication, self._number(kind, cell)) for cell, replication in wanted]
        finished = self._saved.finished
        self._used |= {key: kind for key in keys if key in finished}
        missing = list(
            {k: w for k, w in zip(keys, wanted, strict=True) if k not in finished}.items()
        )
        tasks = [self._sweep(cell)[0].task(replication, 0) for _, (cell, replication) in missing]
        results, failures = self._runner(work, tasks) if tasks else iter(()), []
        try:
            for ended, (index, result) in enumerate(results, 1):
                key, (cell, _) = missing[index]
                if isinstance(result, Failure):
                    failures.append(f"{cell} seed={tasks[index].scenario.seed}: {result.cause}")
                    continue
                self._saved.add(*key, result)
                self._used[key] = kind
                self._tell(len(tasks) - ended if kind == _RUN else 0)
        finally:
            if isinstance(results, Generator):
                results.close()
        if failures:
            raise RunError(f"A {kind} failed: {failures[0]}")
        return [finished[key] for key in keys]

    def _tell(self, under_way: int) -> None:
        runs, _ = self.counts
        self._show(
            "Runs (the total is a guess)", runs, max(self._expected_runs, runs + under_way + 1)
        )

    def _number(self, kind: str, cell: GridCell) -> int:
        return int(hashlib.sha256(f"{kind} {self._sweep(cell)[1]}".encode()).hexdigest()[:16], 16)

    def _sweep(self, cell: GridCell) -> tuple[Sweep, str]:
        """One of this cell alone, and its identity. It keeps the cell, and so its id."""
        if id(cell) not in self._sweeps:
            sweep = Sweep({}, [cell], 1, metrics=self._metrics)
            self._sweeps[id(cell)] = sweep, json.dumps(sweep.identity())
        return self._sweeps[id(cell)]
