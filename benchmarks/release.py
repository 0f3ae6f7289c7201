"""`skylease simulate city` with 4,000 stations, beside the first release, which had no accounts.

It needs a clone that has the release's commit. Both sides run on this environment's libraries.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RELEASE = "8107083"
REPEATS, STATIONS = 3, 4000

_ROOT = Path(__file__).resolve().parents[1]
_SOURCES = "protocol", "models", "data", "agents", "orchestrator", "app"

_WALL, _CPU = "Times faster than the release, in wall time", "The same in CPU time"
TARGETS = {_WALL: "at least 2"}


class _Run(NamedTuple):
    wall_s: float
    cpu_s: float
    contracts: bytes


def measure() -> dict[str, list[float]]:
    """The two take turns, each on as many cores as it chooses, and must hire the same UAVs."""
    rows: dict[str, list[float]] = {_WALL: [], _CPU: [], "Seconds of wall time": []}
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        trees = Path(scratch), _ROOT
        for tree in trees:  # The first run compiles the modules.
            _simulate(tree, stations=20)
        for _ in range(REPEATS):
            released, ours = (_simulate(tree, STATIONS) for tree in trees)
            if ours.contracts != released.contracts:
                raise RuntimeError("contracts.csv differs from the release's")
            found = released.wall_s / ours.wall_s, released.cpu_s / ours.cpu_s, ours.wall_s
            for values, value in zip(rows.values(), found, strict=True):
                values.append(value)
    return rows


def _simulate(tree: Path, stations: int) -> _Run:
    path = os.pathsep.join(str(tree / source) for source in _SOURCES)
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "skylease_orchestrator", "simulate", "city", "--json"]
        command += [f"--out={out}", f"--set=city.stations={stations}"]
        began_s, used_s = time.perf_counter(), _children_cpu_s()
        subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path})
        wall_s, cpu_s = time.perf_counter() - began_s, _children_cpu_s() - used_s
        return _Run(wall_s, cpu_s, Path(out, "contracts.csv").read_bytes())


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
