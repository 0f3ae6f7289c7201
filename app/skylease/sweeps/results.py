"""What a sweep leaves for people, its tables and figures, and how its folder is read again."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from math import prod
from pathlib import Path
from typing import Any

from skylease.figures.print import COLUMN_IN, paper_figure, save_figure
from skylease.results.csv_rows import Row, write_csv
from skylease.results.method import YARDSTICK, YARDSTICK_LABEL
from skylease.sweeps.comparison import Combination, Comparison, label
from skylease.sweeps.folder import ABOUT, DIFFERENCES, FIGURES, IDENTITY, LOG, RESULTS, RUNS
from skylease.sweeps.plots import SweepPlot
from skylease.sweeps.sweep import Sweep
from skylease.sweeps.tables import Finished, results_table, runs_table
from skylease.sweeps.user_plots import UserPlots
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.files import write_file
from skylease_orchestrator.trace.versions import versions
from skylease_orchestrator.units import count


def grid_of(sweep: Sweep) -> dict[str, list[object]]:
    keys = sweep.cells[0].values
    return {key: list(dict.fromkeys(cell.values[key] for cell in sweep.cells)) for key in keys}


def save_results(
    sweep: Sweep, finished: Finished, folder: Path, baseline: Mapping[str, object] | None = None
) -> Comparison:
    """Write the tables of the runs that are finished, and what a report needs besides."""
    asked = {run: finished[run] for run in sweep.runs() if run in finished}
    comparison = Comparison(grid_of(sweep), asked, baseline)
    if asked:
        write_csv(folder / RUNS, runs_table(sweep, asked))
        write_csv(folder / RESULTS, results_table(sweep, asked))
        scenario = reduce(_shared, (cell.scenario.model_dump(mode="json") for cell in sweep.cells))
        about = {"baseline": comparison.baseline, "scenario": scenario, "versions": versions()}
        write_file(folder / ABOUT, json.dumps(about, indent=2).encode() + b"\n")
    if asked and comparison.compared:
        write_csv(folder / DIFFERENCES, _rows(comparison, comparison.metrics, difference=True))
    return comparison


def save_figures(
    sweep: Sweep, comparison: Comparison, folder: Path, metrics: Sequence[str] = ()
) -> None:
    """Those of users, and two for each metric: its means, and its differences from the baseline."""
    if not comparison.compared:
        return
    scenario = sweep.cells[0].scenario
    name, caveats = printable(scenario.name, 30), ", generated traffic" * (scenario.data is None)
    caveats += f"\n{YARDSTICK} is {YARDSTICK_LABEL}" * comparison.has_yardstick
    source = f"{name}, means of {count(comparison.replications_with_users, 'replication')}{caveats}"
    for stem, each in UserPlots(comparison).figures().items():
        with paper_figure(COLUMN_IN * each.columns, each.height_in) as figure:
            each.draw(figure)
            save_figure(figure, folder / FIGURES / stem, each.rows, source)
    plot = SweepPlot(comparison)
    source = f"{name}, {len(sweep.seeds)} replications, 95% intervals{caveats}"
    for metric in metrics or comparison.headlines:
        for stem, difference in (metric, False), (f"{metric}-difference", True):
            with paper_figure(COLUMN_IN * plot.columns, 0.7 + 2.1 * plot.rows) as figure:
                plot.draw(figure, metric, difference)
                rows = _rows(comparison, [metric], difference)
                save_figure(figure, folder / FIGURES / stem, rows, source)


def read_results(folder: Path) -> tuple[dict[str, Any], Finished]:
    """What a sweep is, and its finished runs. The sweep may still be going on."""
    about: dict[str, Any] = {"baseline": {}} | _read(folder / IDENTITY)
    about["name"] = about.pop("scenario", "")
    if (folder / ABOUT).exists():
        about |= _read(folder / ABOUT)
    if not _is_grid(about.get("grid")):
        raise InputError(f"{folder / IDENTITY}: grid: expected a list of values for each key")
    cells, finished = range(prod(map(len, about["grid"].values()))), {}
    with suppress(FileNotFoundError):
        for line in (folder / LOG).read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                replication, cell, summary = json.loads(line)
                finished[int(replication), cells.index(cell)] = dict(summary)
    if not finished:
        raise InputError(f"{folder}: this sweep has no finished run in its {LOG}")
    return about, finished


def _shared(first: Any, other: Any) -> Any:
    """A scenario without the keys that differ in another.

    The grid sets those, or a preset in the grid does, which a key that was given would overrule.
    A plug-in's options all stay, since each combination holds only those that its class takes.
    """
    if isinstance(first, dict) and isinstance(other, dict):
        options = {k: v | first.get(k, {}) for k, v in other.items() if k.endswith("_options")}
        shared = {
            key: value if key.endswith("_options") else _shared(value, other.get(key))
            for key, value in first.items()
            if isinstance(value, dict | list) or value == other.get(key)
        }
        return shared | options
    return first


def _rows(comparison: Comparison, metrics: Sequence[str], difference: bool) -> list[Row]:
    # Programs may match this text, so its numbers are written as in the other columns.
    baseline = label({k: str(v) if type(v) is float else v for k, v in comparison.baseline.items()})

    def row(combination: Combination, name: str) -> Row:
        values = dict(zip(comparison.grid, combination, strict=True))
        if not difference:
            return values | {"metric": name} | comparison.mean(combination, name)._asdict()
        values |= {"baseline": baseline, "metric": name}
        return values | comparison.difference(combination, name)._asdict()

    combinations = comparison.compared if difference else comparison.combinations
    return [row(each, name) for each in combinations for name in metrics]


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged: it is not the JSON that a sweep writes") from None


def _is_grid(grid: object) -> bool:
    return isinstance(grid, dict) and all(
        isinstance(values, list) and all(isinstance(each, str | int | float) for each in values)
        for values in grid.values()
    )
