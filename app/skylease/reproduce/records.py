"""Every predictor's error on a user's own records."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from skylease.figures.print import COLOURS, paper_figure, save_figure
from skylease.learn.observe import Observation
from skylease.reproduce.design import LEARNING_S, SERVICE_S
from skylease.reproduce.experiments import gather
from skylease.reproduce.prediction import errors_of, predict
from skylease.results.csv_rows import Row
from skylease.results.intervals import mean_interval, paired_ratio
from skylease_models.base.arrays import Floats
from skylease_models.prediction.predictors import PREDICTORS
from skylease_orchestrator.errors import InputError

FEWEST_RECORDS = 10

_INTERVAL_S = LEARNING_S + SERVICE_S


def errors_on(seen: Observation, name: str, most: int, seed: int, jobs: int | None) -> list[Row]:
    """A row for each predictor. A window starts every τ, and at `most` of them are used.

    Windows that follow each other share most of their T. So the intervals come from the means of
    blocks of τ + T, and not from single windows.
    """
    starts_s = _starts_s(seen, most)
    spans = [
        (seen.records.between(start_s, start_s + _INTERVAL_S), start_s) for start_s in starts_s
    ]
    calls = [partial(predict, records, seen.cell, start_s, seed) for records, start_s in spans]
    outcomes = zip(starts_s, gather({name: calls}, jobs)[name], strict=True)
    trials = {start_s: trial for start_s, trial in outcomes if trial}
    if not trials:
        raise InputError(
            f"--records: {name} has no {LEARNING_S:g} s with {FEWEST_RECORDS} records or more, "
            f"followed by {SERVICE_S:g} s with traffic in their hotspot"
        )
    block_of = np.unique(np.array([*trials]) // _INTERVAL_S, return_inverse=True)[1]

    def blocks(values: Floats) -> Floats:
        return np.asarray(np.bincount(block_of, values) / np.bincount(block_of))

    errors = {predictor: errors_of(trials.values(), predictor) for predictor in PREDICTORS}
    rows: list[Row] = []
    for predictor, signed in errors.items():
        error, low, high, count = mean_interval(blocks(abs(signed)))
        ratio = paired_ratio(blocks(abs(signed)), blocks(abs(errors["direct"])))
        rows.append(
            {
                "predictor": predictor,
                "error": error,
                "low": low,
                "high": high,
                "bias": float(blocks(signed).mean()),
                "over_direct": ratio.mean,
                "over_direct_low": ratio.low,
                "over_direct_high": ratio.high,
                "windows": len(trials),
                "blocks": count,
                "records_in_hotspot": float(np.mean([each.records for each in trials.values()])),
            }
        )
    return rows


def draw_errors(rows: Sequence[Row], name: str, out: Path) -> None:
    with paper_figure(height_in=2.1) as figure:
        axes = figure.subplots()
        for row, colour in zip(rows, COLOURS, strict=False):
            error, margin = 100 * row["error"], 100 * (row["high"] - row["error"])
            axes.errorbar(error, row["predictor"], xerr=margin, fmt="o", color=colour, capsize=2)
        axes.set(xlabel="Mean relative error (%)", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
        save_figure(figure, out / "records", rows, f"Data: {name}. Bars are 95% intervals.")


def _starts_s(seen: Observation, most: int) -> list[float]:
    slots, counts = np.unique(seen.records.time_s // LEARNING_S, return_counts=True)
    starts_s = LEARNING_S * slots[counts >= FEWEST_RECORDS]
    starts_s = starts_s[starts_s + _INTERVAL_S <= seen.window_s]
    chosen = np.linspace(0, len(starts_s) - 1, min(most, len(starts_s))).round().astype(int)
    return list(starts_s[chosen].tolist())
