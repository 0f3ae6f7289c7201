"""Reading a generated day of Telecom Italia's Milan data, against a bare `pandas.read_csv`."""

import runpy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from rigs.loading import peak_gb
from skylease_data.dataset import load_dataset
from skylease_data.settings import DataSettings

REPEATS = 3
SQUARES = 10_000
TARGETS = {
    "A Milan day and its grid, CPU time ÷ pandas.read_csv": "at most 2",
    "Ten times the rows, CPU time ÷ the smaller file's": "at most 12",
    "A Milan day and its grid, peak memory in GB": "under 1",
}

_GENERATOR = Path(__file__).parents[1] / "tests" / "support" / "milan.py"
_REGION = (9.17, 45.357, 9.21, 45.377)


def measure() -> dict[str, list[float]]:
    """Each row's value in every repeat. A ratio's two times are taken one after the other."""
    with tempfile.TemporaryDirectory() as scratch:
        day, tenth = (_write(Path(scratch), squares) for squares in (SQUARES, SQUARES // 10))
        _load(tenth)  # The first call pays for imports.
        against_pandas, against_tenth = [], []
        for _ in range(REPEATS):
            bare_s = _cpu_s(lambda: pd.read_csv(day.traffic, sep="\t", names=range(8)))
            day_s = _cpu_s(lambda: _load(day))
            against_pandas.append(day_s / bare_s)
            against_tenth.append(day_s / _cpu_s(lambda: _load(tenth)))
        return dict(zip(TARGETS, (against_pandas, against_tenth, [peak_gb(day)]), strict=True))


def _write(folder: Path, squares: int) -> DataSettings:
    """A scenario that takes all of the day in a region of 117 squares."""
    generator = runpy.run_path(str(_GENERATOR))
    traffic, grid = folder / f"day-{squares}.txt", folder / f"grid-{squares}.geojson"
    generator["write_day"](traffic, squares)
    generator["write_grid"](grid, squares)
    return DataSettings(traffic=str(traffic), places=str(grid), region=_REGION, hours=24)


def _load(settings: DataSettings) -> object:
    return load_dataset(settings, cell_radius_m=500, seed=0)


def _cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began
