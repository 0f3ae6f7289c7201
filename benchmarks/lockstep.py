"""`skylease run stadium` in lockstep, beside the live run at its default speed.

Each is timed as a user would time it, from the command's start to its exit. The clock fixes how
long the live run takes, so it is made once.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 3

_RATIO = "times faster than live"
TARGETS = {_RATIO: "at least 4"}


def measure() -> dict[str, list[float]]:
    simulated = _run("simulate")[1]
    live_s = _run("run")[0]
    stepped = [_run("run", "--lockstep") for _ in range(REPEATS)]
    packed = [_run("run", "--lockstep", "--processes=2") for _ in range(REPEATS)]
    if any(contracts != simulated for _, contracts in stepped + packed):
        raise RuntimeError("lockstep and simulate wrote different contracts")
    return {
        _RATIO: [live_s / took_s for took_s, _ in stepped],
        "the same with --processes 2": [live_s / took_s for took_s, _ in packed],
        "live, in s": [live_s],
    }


def _run(command: str, *options: str) -> tuple[float, bytes]:
    """The wall time, and contracts.csv."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        arguments = [command, "stadium", f"--out={folder}", *options]
        began_s = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "skylease_orchestrator", *arguments],
            stdout=subprocess.DEVNULL,
            env=os.environ | {"SKYLEASE_HOME": scratch},
            check=True,
        )
        return time.perf_counter() - began_s, (folder / "contracts.csv").read_bytes()
