"""Which of a table's rows fall in the chosen hours."""

import numpy as np

from skylease_models.arrays import Bools, Floats, Ints
from skylease_orchestrator.data.rows import Rows
from skylease_orchestrator.data.series import regular_series
from skylease_orchestrator.data.settings import SURGE, DataSettings
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.surges.detect import detect_surges

_SURGE_BIN_S = 300.0


def find_start_s(settings: DataSettings, rows: Rows, selected: Bools) -> float:
    """The time that `start` stands for. A surge is sought in the selected rows."""
    if settings.start is None:
        return float(rows.time_s.min(where=selected, initial=np.inf))
    if not (surge := SURGE.fullmatch(settings.start)):
        return rows.clock.read(settings.start, settings, rows.table.option("start"))
    series = regular_series(
        rows.table.name,
        rows.time_s[selected],
        rows.bits[selected],
        rows.clock,
        step_s=rows.interval_s if rows.places else None,
        bin_s=None if rows.places else max(_SURGE_BIN_S, rows.interval_s),
    )
    surges, rank = detect_surges(series).surges, int(surge[1] or 1)
    if rank > len(surges):
        raise InputError(
            f"{rows.table.option('start')}: {settings.start!r} asks for surge {rank}, "
            f"but the selected traffic of {rows.table.name} has {len(surges)}"
        )
    return surges[rank - 1].start_s


def in_hours(
    rows: Rows, selected: Bools, start_s: float, duration_s: float, seed: int
) -> tuple[Ints, Floats]:
    """The selected rows that fall in the run, and their times from its start."""
    interval_s = rows.interval_s
    near = (rows.time_s > start_s - 2 * interval_s) & (
        rows.time_s < start_s + duration_s + interval_s
    )
    kept = np.flatnonzero(selected & near)
    time_s = rows.time_s[kept] - start_s
    if rows.places is None:
        if interval_s > 1:
            # As in the paper, a record with a coarse time gets a random moment in its interval.
            time_s += np.random.default_rng(seed).uniform(0, interval_s, len(kept))
        begun = time_s >= 0
    else:
        # Stamps that are a little early or late must not make a place's intervals overlap.
        phase_s = np.quantile(time_s % interval_s, 0.5, method="lower") if len(kept) else 0.0
        time_s = np.round((time_s - phase_s) / interval_s) * interval_s + phase_s
        begun = time_s + interval_s > 0
    if not (within := begun & (time_s < duration_s)).any():
        raise InputError(
            f"{rows.table.option('start')}: {rows.table.name} has no traffic in the "
            f"{duration_s:g} s from {rows.clock.iso(start_s)}; "
            f"its rows run from {rows.span(selected)}"
        )
    return kept[within], time_s[within]
