"""What the accounts add to the time of `skylease simulate city`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.trace.reader import Trace

_REPEATS = 3
_WALL, _CPU = "wall time added, in %", "CPU time added, in %"
TARGETS = {_WALL: "at most 15", _CPU: "at most 15"}


def measure() -> dict[str, list[float]]:
    """The accounts of each run are worked out again, and taken off the whole command's time."""
    rows: dict[str, list[float]] = {_WALL: [], _CPU: []}
    for _ in range(_REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            whole_s, accounts_s = _times_s(_simulate, folder), _times_s(_account, folder)
        for row, whole, accounts in zip(rows.values(), whole_s, accounts_s, strict=True):
            row.append(100 * accounts / (whole - accounts))
    return rows


def _simulate(folder: str) -> None:
    command = [sys.executable, "-m", "skylease", "simulate", "city", "--json", "--out", folder]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)


def _account(folder: str) -> None:
    with Trace.open(folder) as trace:
        accounts_of(trace)


def _times_s(job: Callable[[str], None], folder: str) -> tuple[float, float]:
    """Its wall time, and the CPU time of this process and its children."""
    wall_s, cpu_s = time.perf_counter(), sum(os.times()[:4])
    job(folder)
    return time.perf_counter() - wall_s, sum(os.times()[:4]) - cpu_s
