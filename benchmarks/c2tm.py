"""Reading a generated file of C2TM's shape and size, against a bare `pandas.read_csv`."""

import runpy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from rigs.loading import peak_gb
from skylease_data.c2tm import read_c2tm
from skylease_data.dataset import load_dataset
from skylease_data.settings import DataSettings

REPEATS = 5

_GENERATOR = Path(__file__).parents[1] / "tests" / "support" / "c2tm.py"


def measure() -> dict[str, list[float]]:
    """Each row's value in every repeat. A ratio's two times are taken one after the other."""
    generator = runpy.run_path(str(_GENERATOR))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "traceset"
        generator["write_c2tm"](folder)
        archive = generator["zip_c2tm"](folder)
        table, settings = folder / "cellular_traffic.csv", DataSettings(traffic=str(folder))
        return {
            "C2TM as a frame, time ÷ pandas.read_csv": _ratios(lambda: read_c2tm(folder), table),
            "C2TM as a scenario's hour, time ÷ pandas.read_csv": _ratios(
                lambda: load_dataset(settings, cell_radius_m=500, seed=0), table
            ),
            "C2TM's zip, all hours, peak memory in GB": [
                peak_gb(DataSettings(traffic=str(archive), hours=192)) for _ in range(3)
            ],
        }


def _ratios(read: Callable[[], object], table: Path) -> list[float]:
    read()  # The first call pays for imports.
    return [_seconds(read) / _seconds(lambda: pd.read_csv(table)) for _ in range(REPEATS)]


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
