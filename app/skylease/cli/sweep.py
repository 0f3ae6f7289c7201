"""`skylease sweep`: a grid of settings, each run several times."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease.cli import common
from skylease.cli.lockstep import ANSWER_S, AnswerS, OutsideUavs, UavCommand
from skylease_orchestrator.errors import InputError, RunError

if TYPE_CHECKING:
    from skylease.sweeps.comparison import Comparison
    from skylease.sweeps.sweep import Sweep
    from skylease.sweeps.task import Runner

Jobs = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes. By default, one for each core.")
]
Baseline = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="What a sweep's differences are taken from. By default, the grid's first value.",
    ),
]
Metrics = Annotated[
    list[str] | None,
    typer.Option(
        "--metric",
        metavar="NAME",
        help="Show this metric of a sweep, or your own as module:function. Repeat for more.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
WithBound = Annotated[
    bool,
    typer.Option("--bound", help="Add upper, which no run can pass, and relief as a share of it."),
]

_MOST_FAILURES_SHOWN, _MOST_CELLS_SHOWN = 5, 40


def sweep(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The sweep's folder. Give it again to resume.")
    ],
    scenario: common.ScenarioName = "stadium",
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2", help="A key and its values. Repeat it for more keys."),
    ] = None,
    replications: Annotated[
        int, typer.Option(min=1, help="Runs of each combination, with independent seeds.")
    ] = 10,
    baseline: Baseline = None,
    metrics: Metrics = None,
    settings: common.Settings = None,
    seed: common.Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    uav_command: UavCommand = None,
    outside_uavs: OutsideUavs = None,
    answer_s: AnswerS = ANSWER_S,
    bound: WithBound = False,
) -> None:
    """Simulate every combination of some settings, and give each metric with a 95% interval."""
    from skylease.api.own_metrics import OwnMetrics
    from skylease.results.metrics import metric_name
    from skylease.sweeps.comparison import parse_baseline
    from skylease.sweeps.grid import cells_of, parse_grid
    from skylease.sweeps.results import grid_of
    from skylease.sweeps.sweep import MAX_RUNS, Sweep
    from skylease_orchestrator.runners.live.external_uavs import ExternalUavs
    from skylease_orchestrator.scenario.load import parse_changes

    if uav_command is not None and scheduler is not None:
        raise InputError("--uav-command starts local processes, so it does not go with --scheduler")
    outsiders = ExternalUavs.parse(uav_command, outside_uavs, answer_s, quiet=True)
    axes = parse_grid(grid or ())
    cells = cells_of(scenario, axes, parse_changes(settings or (), seed))
    if (runs := len(cells) * replications) > MAX_RUNS:
        raise InputError(f"--replications: {runs:,} runs in all, and the limit is {MAX_RUNS:,}")
    functions = [name for name in metrics or () if ":" in name]
    own = OwnMetrics.of(functions, cells[0].scenario.plugin_path, "--metric")
    study = Sweep(axes, cells, replications, outsiders, bound, own)
    base = parse_baseline(baseline or (), grid_of(study))
    with runner_for(jobs, scheduler) as runner:
        comparison = _carry_out(study, runner, out, base)
    _show(study, comparison, out, list(map(metric_name, metrics or ())))


@contextmanager
def runner_for(jobs: int | None, scheduler: str | None) -> Iterator["Runner"]:
    """Local processes, or a Dask cluster."""
    from skylease.sweeps.cluster import DaskCluster
    from skylease_orchestrator.workers import WorkerPool

    if jobs and scheduler is not None:
        raise InputError("--jobs counts local processes, so it does not go with --scheduler")
    workers: WorkerPool | DaskCluster
    workers = WorkerPool(jobs) if scheduler is None else DaskCluster(scheduler)
    with closing(workers):
        if isinstance(workers, DaskCluster) and not workers.workers:
            _say("The cluster has no workers yet. Waiting for one.")
        yield workers.map


def _carry_out(
    study: "Sweep", runner: "Runner", out: Path, baseline: Mapping[str, object]
) -> "Comparison":
    from skylease.sweeps.folder import SweepFolder
    from skylease.sweeps.results import save_results

    runs, failures, ending = study.runs(), 0, "The sweep was interrupted"
    with closing(SweepFolder(out, study.identity())) as folder:
        finished = folder.finished
        if done := sum(run in finished for run in runs):
            _say(f"Resuming: {done:,} of {len(runs):,} runs are finished.")
        try:
            for failures, failure in enumerate(study.run(folder, runner), 1):
                if failures <= _MOST_FAILURES_SHOWN:
                    _say(f"Failed: {failure}")
            ending = f"{failures:,} failed"
        except KeyboardInterrupt:
            pass
        except RunError as error:
            ending = str(error)
        comparison = save_results(study, finished, out, baseline)
    for note in comparison.notes:
        _say(f"Note: {note}")
    if (done := sum(run in finished for run in runs)) < len(runs):
        raise RunError(
            f"{ending}. {done:,} of {len(runs):,} runs are saved; repeat the command for the rest."
        )
    if study.has_bounds and (lacking := sum("upper" not in finished[run] for run in runs)):
        raise RunError(f"{ending}. Every run is saved, and {lacking:,} of them have no bound.")
    return comparison


def _show(study: "Sweep", comparison: "Comparison", out: Path, asked: list[str]) -> None:
    from skylease.results.metrics import HEADLINES
    from skylease.sweeps.folder import DIFFERENCES, FIGURES, RESULTS
    from skylease.sweeps.results import save_figures

    comparison.check(asked)
    metrics = asked or comparison.headlines
    if len(study.cells) <= _MOST_CELLS_SHOWN:
        width = len(asked or HEADLINES)
        tables = [metrics[first : first + width] for first in range(0, len(metrics) or 1, width)]
        for names in tables:
            _print_table(comparison, names, difference=False)
        if comparison.compared:
            print(f"Paired differences from {comparison.baseline_label}:")
            for names in tables:
                _print_table(comparison, names, difference=True)
    save_figures(study, comparison, out, metrics)
    print(f"Every metric, with its 95% interval, is in {out / RESULTS}.")
    if comparison.compared:
        print(f"The differences are in {out / DIFFERENCES}, and the figures in {out / FIGURES}.")


def _say(line: str) -> None:
    from skylease_data.text import printable

    print(printable(line, 1000), file=sys.stderr, flush=True)


def _print_table(comparison: "Comparison", metrics: Sequence[str], difference: bool) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from skylease.results.metrics import metric
    from skylease.sweeps.comparison import spelled

    measure = comparison.difference if difference else comparison.mean
    columns = [Column(Text(key), overflow="fold") for key in comparison.grid]
    columns += [Column(metric(name).label(difference), justify="right") for name in metrics]
    table = Table(*columns, box=None, pad_edge=False)
    for each in comparison.compared if difference else comparison.combinations:
        texts = [metric(name).interval(measure(each, name), difference) for name in metrics]
        table.add_row(*(Text(spelled(value)) for value in each), *texts)
    Console().print(table, "")
