"""What the proactive station adds to the processor time of `stadium`."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable

import skylease

_REPEATS = 5
_COMMAND = "skylease simulate with the proactive station, time ÷ the default's"
_CALL = "the same from Python, with no imports and no files"
TARGETS = {_COMMAND: "at most 4"}


def measure() -> dict[str, list[float]]:
    _call("proactive")  # It pays for the imports.
    return {
        row: [_seconds(job, "proactive") / _seconds(job, "paper") for _ in range(_REPEATS)]
        for row, job in ((_COMMAND, _command), (_CALL, _call))
    }


def _command(policy: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = ["simulate", "stadium", "--set", f"station.policy={policy}", "--out", folder]
        subprocess.run(
            [sys.executable, "-m", "skylease", *command], capture_output=True, check=True
        )


def _call(policy: str) -> None:
    with skylease.simulate("stadium", changes={"station.policy": policy}) as run:
        if not run.summary["relief"]:
            raise RuntimeError("no UAV relieved a station")


def _seconds(job: Callable[[str], None], policy: str) -> float:
    began_s = sum(os.times()[:4])
    job(policy)
    return sum(os.times()[:4]) - began_s
