"""Sweeps from Python."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path

import pandas as pd

from skylease.api.own_metrics import OwnMetric, OwnMetrics, listed
from skylease.api.simulation import with_seed
from skylease.sweeps.folder import FinishedRuns, SweepFolder
from skylease.sweeps.grid import ARGUMENTS, cells_of, checked_grid
from skylease.sweeps.results import save_figures, save_results
from skylease.sweeps.sweep import MAX_RUNS, Sweep
from skylease.sweeps.tables import runs_table
from skylease.sweeps.task import Runner
from skylease_orchestrator import workers
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.scenario.load import DEFAULT, Source

_MOST_JOBS = 1024


def sweep(
    scenario: Source = DEFAULT,
    grid: Mapping[str, Iterable[object]] | None = None,
    *,
    replications: int = 10,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    bound: bool = False,
    metrics: Iterable[OwnMetric] = (),
) -> pd.DataFrame:
    """Simulate every combination of the grid's values, and give the rows of runs.csv.

    Each replication has its own seed, which all combinations share. The runs are spread over `jobs`
    processes, by default one for each core. `out` names a folder for all that `skylease sweep`
    writes, and from which the same call resumes. `bound` adds `upper`, a relief that no run can
    pass, and `share_of_bound`, the run's relief over that. `metrics` are functions from a `Run` to
    a number, or their `module:function`, and each adds a column. Raises RunError if a run fails.
    """
    axes = checked_grid({} if grid is None else grid)
    cells = cells_of(scenario, axes, with_seed(changes, seed), ARGUMENTS)
    count = checked_count("replications", replications, MAX_RUNS // len(cells))
    own = OwnMetrics.of(listed(metrics), cells[0].scenario.plugin_path, "metrics:")
    study = Sweep(axes, cells, count, has_bounds=bound, metrics=own)
    runner: Runner = partial(workers.in_processes, jobs=checked_jobs(jobs))
    runs = _in_memory(study, runner) if out is None else _in_folder(study, runner, Path(out))
    table = pd.DataFrame(runs_table(study, runs.finished))
    return table.astype({name: "float64" for name in table if table[name].isna().all()})


def _in_memory(study: Sweep, runner: Runner) -> FinishedRuns:
    """With nowhere to keep the other runs, the first failure is the end."""
    with closing(study.run(runs := FinishedRuns(), runner)) as failures:
        for failure in failures:
            raise RunError(failure)
    return runs


def _in_folder(study: Sweep, runner: Runner, out: Path) -> FinishedRuns:
    out = out.expanduser()
    with closing(SweepFolder(out, study.identity())) as folder:
        failures = list(study.run(folder, runner))
        comparison = save_results(study, folder.finished, out)
    if failures:
        count = f"{len(failures):,} of {len(study.runs()):,} runs failed"
        raise RunError(f"{failures[0]}\n{count}, and the others are saved in {out}.")
    save_figures(study, comparison, out)
    return folder


def checked_jobs(jobs: object) -> int | None:
    return None if jobs is None else checked_count("jobs", jobs, _MOST_JOBS)


def checked_count(name: str, value: object, most: int, least: int = 1) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        wanted = f"a whole number from {least} to {most:,}"
        raise InputError(f"{name} should be {wanted}, not {value!r:.60}")
    return int(value)
