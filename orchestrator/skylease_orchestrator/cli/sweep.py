"""`skylease sweep`: a grid of settings, each run several times."""

import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease_orchestrator.cli import common
from skylease_orchestrator.errors import InputError, RunError

if TYPE_CHECKING:
    from skylease_orchestrator.studies.files import Row
    from skylease_orchestrator.studies.sweep import Runner, Sweep

Jobs = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes. By default, one for each core.")
]

_MAX_RUNS = 1_000_000
_MOST_FAILURES_SHOWN, _MOST_CELLS_SHOWN = 5, 40
_HEADLINES = {
    "served_share": ("Served, %", 100),
    "capacity_bps": ("Mb/s a UAV", 1e-6),
    "delay_s": ("Delay, s", 1),
    "energy_j": ("Energy, kJ", 1e-3),
}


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
    settings: common.Settings = None,
    seed: common.Seed = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
) -> None:
    """Simulate every combination of some settings, and give each metric with a 95% interval."""
    from skylease_orchestrator.scenario.load import parse_changes
    from skylease_orchestrator.studies.cluster import Cluster
    from skylease_orchestrator.studies.grid import cells_of, parse_grid
    from skylease_orchestrator.studies.sweep import Sweep
    from skylease_orchestrator.workers import in_processes

    if jobs and scheduler is not None:
        raise InputError("--jobs counts local processes, so it does not go with --scheduler")
    axes = parse_grid(grid or ())
    cells = cells_of(scenario, axes, parse_changes(settings or (), seed))
    if (runs := len(cells) * replications) > _MAX_RUNS:
        raise InputError(f"--replications: {runs:,} runs in all, and the limit is {_MAX_RUNS:,}")
    study = Sweep(axes, cells, replications)
    with ExitStack() as stack:
        runner: Runner = partial(in_processes, jobs=jobs)
        if scheduler is not None:
            cluster = stack.enter_context(closing(Cluster(scheduler)))
            runner = cluster.map
            if not cluster.workers:
                _say("The cluster has no workers yet. Waiting for one.")
        _carry_out(study, runner, out)


def _carry_out(study: "Sweep", runner: "Runner", out: Path) -> None:
    from skylease_orchestrator.studies.files import write_csv
    from skylease_orchestrator.studies.logbook import RESULTS, RUNS, Logbook
    from skylease_orchestrator.studies.tables import results_table, runs_table

    runs, failures, ending = study.runs(), 0, "The sweep was interrupted"
    with closing(Logbook(out, study.identity())) as logbook:
        finished = logbook.finished
        if done := sum(run in finished for run in runs):
            _say(f"Resuming: {done:,} of {len(runs):,} runs are finished.")
        try:
            for failures, failure in enumerate(study.run(logbook, runner), 1):
                if failures <= _MOST_FAILURES_SHOWN:
                    _say(f"Failed: {failure}")
            ending = f"{failures:,} failed"
        except KeyboardInterrupt:
            pass
        except RunError as error:
            ending = str(error)
        if results := results_table(study, finished):
            write_csv(out / RUNS, runs_table(study, finished))
            write_csv(out / RESULTS, results)
    for note in dict.fromkeys(note for summary in finished.values() for note in summary["notes"]):
        _say(f"Note: {note}")
    if (done := sum(run in finished for run in runs)) < len(runs):
        raise RunError(
            f"{ending}. {done:,} of {len(runs):,} runs are saved; repeat the command for the rest."
        )
    if len(study.cells) <= _MOST_CELLS_SHOWN:
        _print_headlines(list(study.cells[0].values), results)
    print(f"Every metric, with its 95% interval, is in {out / RESULTS}.")


def _say(line: str) -> None:
    from skylease_orchestrator.data.text import printable

    print(printable(line, 1000), file=sys.stderr, flush=True)


def _print_headlines(keys: Sequence[str], results: Sequence["Row"]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from skylease_orchestrator.data.text import printable

    cells: defaultdict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for row in results:
        if row["metric"] in _HEADLINES:
            scale = _HEADLINES[row["metric"]][1]
            mean, margin = scale * row["mean"], scale * (row["high"] - row["mean"])
            text = f"{mean:,.1f}" + f" ±{margin:,.1f}" * math.isfinite(margin)
            cells[tuple(str(row[key]) for key in keys)][row["metric"]] = text if row["n"] else "n/a"
    columns = [Column(Text(key), overflow="fold") for key in keys]
    columns += [Column(title, justify="right", no_wrap=True) for title, _ in _HEADLINES.values()]
    table = Table(*columns, box=None, pad_edge=False)
    for values, texts in cells.items():
        table.add_row(*(Text(printable(value)) for value in values), *map(texts.get, _HEADLINES))
    Console().print(table)
