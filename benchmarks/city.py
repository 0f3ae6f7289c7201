"""`skylease simulate` on 13,269 stations, 5% of them overloaded, with 2,000 UAVs for six hours."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

_DURATION_S = 6 * 3600
_SETTINGS = "city.stations=13269", "fleet.uavs=2000", f"duration_s={_DURATION_S}"

_SPEED, _MEMORY = "scenario time ÷ wall time", "peak memory in GB"
TARGETS = {_SPEED: "at least 100", _MEMORY: "under 1"}


def measure() -> dict[str, list[float]]:
    """The whole command, with the default journal and the trace and results on disk."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "skylease_orchestrator", "simulate", "city", "--json"]
        command += [f"--out={scratch}", *(f"--set={each}" for each in _SETTINGS)]
        began_s, peak_bytes = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.PIPE) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    family = process, *process.children(recursive=True)
                    peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in family))
                time.sleep(0.5)
            summary = json.load(process.stdout)
        wall_s = time.perf_counter() - began_s
    return {
        _SPEED: [_DURATION_S / wall_s],
        _MEMORY: [peak_bytes / 1e9],
        "contracts": [summary["contracts"]],
        "messages": [summary["messages"]],
    }
