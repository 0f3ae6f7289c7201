"""A sweep's two tables: a row for each run, and a row for each cell and metric."""

from collections.abc import Mapping
from math import nan

from skylease.results.csv_rows import Row
from skylease.results.intervals import mean_interval
from skylease.sweeps.sweep import Sweep
from skylease_orchestrator.analysis.summary import Summary

Finished = Mapping[tuple[int, int], Summary]


def runs_table(sweep: Sweep, finished: Finished) -> list[Row]:
    return [
        {**cell.values, "replication": replication + 1, "seed": seed, **metrics_of(summary)}
        for index, cell in enumerate(sweep.cells)
        for replication, seed in enumerate(sweep.seeds)
        if (summary := finished.get((replication, index)))
    ]


def results_table(sweep: Sweep, finished: Finished) -> list[Row]:
    rows: list[Row] = []
    for index, cell in enumerate(sweep.cells):
        summaries = (finished.get((replication, index)) for replication in range(len(sweep.seeds)))
        runs = [metrics_of(summary) for summary in summaries if summary]
        for metric in dict.fromkeys(name for run in runs for name in run):
            interval = mean_interval([run.get(metric, nan) for run in runs])
            rows.append({**cell.values, "metric": metric, **interval._asdict()})
    return rows


def metrics_of(summary: Summary) -> Summary:
    return {
        name: value
        for name, value in summary.items()
        if name not in ("seed", "currency", "cost_breakdown", "operators")
        and (value is None or type(value) in (int, float))
    }
