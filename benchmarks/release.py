"""The processor time of `skylease simulate`, beside the last release's.

It needs a clone that has the release's commit. Both sides run on this environment's libraries.
"""

import csv
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

RELEASE = "875bf6b"
REPEATS = {"stadium": 21, "city": 7}

_ROOT = Path(__file__).resolve().parents[1]
_SOURCES = "protocol", "models", "data", "agents", "orchestrator", "app"
_COMPARED = "round", "uav", "status", "payment"

_ROW = "Processor time of {}, over the release's"
TARGETS = {_ROW.format(scenario): "at most 1.05" for scenario in REPEATS}


class _Run(NamedTuple):
    cpu_s: float
    contracts: list[list[str]]


def measure() -> dict[str, list[float]]:
    """The two take turns to go first, and must hire and pay the same."""
    with source_trees() as trees:
        return {
            _ROW.format(scenario): [_ratio(trees, scenario, n % 2 == 1) for n in range(repeats)]
            for scenario, repeats in REPEATS.items()
        }


@contextmanager
def source_trees() -> Iterator[tuple[Path, Path]]:
    """Compiled copies of the release's source and of ours."""
    with tempfile.TemporaryDirectory() as scratch:
        trees = Path(scratch, "released"), Path(scratch, "ours")
        trees[0].mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", trees[0]], input=archive, check=True)
        for source in _SOURCES:
            shutil.copytree(_ROOT / source, trees[1] / source)
        for tree in trees:  # Otherwise the time might include compiling.
            subprocess.run([sys.executable, "-m", "compileall", "-qf", tree], check=True)
        yield trees


def run_python(tree: Path, *arguments: str) -> bytes:
    """What Python prints, with these arguments and the packages of this tree."""
    path = os.pathsep.join(str(tree / source) for source in _SOURCES)
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path})


def _ratio(trees: tuple[Path, Path], scenario: str, ours_first: bool) -> float:
    runs = {tree: _simulate(tree, scenario) for tree in (trees[::-1] if ours_first else trees)}
    released, ours = (runs[tree] for tree in trees)
    if ours.contracts != released.contracts:
        raise RuntimeError(f"the contracts of {scenario} differ from the release's")
    return ours.cpu_s / released.cpu_s


def _simulate(tree: Path, scenario: str) -> _Run:
    with tempfile.TemporaryDirectory() as out:
        used_s = _children_cpu_s()
        run_python(
            tree, "-m", "skylease_orchestrator", "simulate", scenario, "--json", f"--out={out}"
        )
        cpu_s = _children_cpu_s() - used_s
        with Path(out, "contracts.csv").open(encoding="utf-8-sig") as file:
            return _Run(cpu_s, [[row[key] for key in _COMPARED] for row in csv.DictReader(file)])


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
