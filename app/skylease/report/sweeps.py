"""The page of a sweep."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from skylease.report.bounds import bound_sweep
from skylease.report.figures import Picture, picture
from skylease.report.market import market_section
from skylease.report.paths import LocalPaths
from skylease.report.rendering import NO_PREFACE, Preface, render
from skylease.report.settings import typed
from skylease.results.metrics import FLEET_METRICS, HEADLINES, cost_parts, headlines, main_metrics
from skylease.sweeps.comparison import Comparison, parse_baseline
from skylease.sweeps.plots import MOST_PANELS, SweepPlot
from skylease.sweeps.results import read_results
from skylease.sweeps.user_plots import UserPlots
from skylease_orchestrator.scenario.load import PATH_KEYS
from skylease_orchestrator.scenario.plugins import Plugins


class Pair(NamedTuple):
    means: Picture
    differences: Picture


def sweep_page(
    folder: Path,
    baseline: Sequence[str] = (),
    metrics: Sequence[str] = (),
    plugins: Sequence[str] = (),
    bound: bool = False,
    preface: Preface = NO_PREFACE,
) -> str:
    """The options are as on the command line. By default, the sweep's own baseline."""
    about, finished = read_results(folder)
    if bound:
        finished = bound_sweep(about, finished, Plugins(tuple(plugins)))
    grid = about["grid"]
    tables = [*about.get("data", ())]
    paths = LocalPaths(about.get("scenario"), grid, tables)

    def short(key: str, value: object) -> object:
        return paths.in_value(_located(str(value), tables) if key in PATH_KEYS else value)

    chosen = parse_baseline(baseline, grid) or about["baseline"]
    comparison = Comparison(
        {key: [short(key, value) for value in values] for key, values in grid.items()},
        finished,
        {key: short(key, value) for key, value in chosen.items()},
    )
    comparison.check(metrics)
    has_costs = any(map(cost_parts, finished.values()))
    usual = dict.fromkeys([*headlines(finished.values()), *main_metrics(finished.values())])
    usual |= dict.fromkeys(FLEET_METRICS if has_costs else ())
    shown = metrics or [name for name in usual if name in comparison.metrics]
    warnings = [note for note in comparison.notes if note not in comparison.routine_notes]
    if (runs := len(comparison.combinations) * len(comparison.replications)) > len(finished):
        warnings.append(f"The sweep is unfinished: it has {len(finished):,} of {runs:,} runs.")
    if len(comparison.replications) < 2:
        warnings.append("There is only one replication, and so no interval.")
    if "relief" not in comparison.metrics:
        warnings.append("This sweep was made by a release that did not measure relief.")
    pictures = {}
    if comparison.compared:
        plot = SweepPlot(comparison)
        size_in = 5.3 if plot.columns == 1 else 7.0, 0.8 + 2.2 * plot.rows
        for name in shown:
            drawings = (partial(plot.draw, name=name, difference=each) for each in (False, True))
            pictures[name] = Pair(*(picture(draw, *size_in) for draw in drawings))
        if plot.is_partial:
            warnings.append(f"The figures show only the first {MOST_PANELS} panels of the grid.")
    user_plots = UserPlots(comparison)
    users = {
        stem: picture(each.draw, 5.4 * each.columns, 1.2 * each.height_in)
        for stem, each in user_plots.figures().items()
    }
    if user_plots.is_partial:
        warnings.append("The figures of users show only some of the combinations.")
    return render(
        "sweep.html",
        preface,
        paths,
        warnings,
        comparison.routine_notes,
        about=about,
        comparison=comparison,
        runs=len(finished),
        is_generated=all(summary.get("generated_traffic") for summary in finished.values()),
        starts=[*{summary.get("start") for summary in finished.values()}],
        headlines=metrics or comparison.headlines,
        columns=len(metrics) or len(HEADLINES),
        shown=shown,
        pictures=pictures,
        users=users,
        market=market_section(comparison.titled_runs()),
        command=_command(comparison),
    )


def _located(typed_path: str, tables: Sequence[str]) -> str:
    """The file that a path in the grid meant. The folder in which it was typed is not recorded."""
    ending = "/".join(part for part in Path(typed_path).parts if part not in ("..", "~"))
    found = [table for table in tables if table.endswith(f"/{ending}")]
    return found[0] if len(found) == 1 else typed_path


def _command(comparison: Comparison) -> str:
    lines = [f"skylease sweep scenario.toml --replications {max(comparison.replications) + 1}"]
    for key, values in comparison.grid.items():
        lines.append(f"--grid {shlex.quote(f'{key}=' + ','.join(map(typed, values)))}")
    return " \\\n    ".join([*lines, "--bound " * ("upper" in comparison.metrics) + "--out again"])
