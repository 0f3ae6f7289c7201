"""The processor time of the proactive station: beside the last release's, and under more load.

It needs a clone that has the release's commit. Start-up is left out: each process first makes a
short run, which pays for the imports.
"""

import tempfile
from pathlib import Path

from release import run_python, source_trees

_SEEDS = range(5)
_RELEASE = "Processor time of festival, over the release's"
_LOAD = "Processor time of a crowd of 10 Gb/s under nr, over one of 2 Gb/s"
TARGETS = {_RELEASE: "at most 0.5", _LOAD: "at most 10"}

_PARK = """
duration_s = 900
radio.preset = "nr"
fleet.uavs = 20
sites = [{ name = "Park", position_m = [0, 0] }, { name = "Gate", position_m = [600, 0] }]
crowds = [{ centre_m = [80, 40], rate_bps = 2e9 }]
"""
_TIMED = """
import sys, tempfile, time
from skylease.cli import main

for shortened in ["--set=duration_s=400"], []:
    with tempfile.TemporaryDirectory() as out:
        began_s = time.process_time()
        if status := main([*sys.argv[1:], *shortened, f"--out={out}"]):
            raise SystemExit(status)
        cpu_s = time.process_time() - began_s
print(cpu_s)
"""


def measure() -> dict[str, list[float]]:
    """Each repeat has another seed."""
    with source_trees() as (released, ours), tempfile.TemporaryDirectory() as folder:
        park = Path(folder, "park.toml")
        park.write_text(_PARK)
        return {
            _RELEASE: [
                _cpu_s(ours, "festival", seed) / _cpu_s(released, "festival", seed)
                for seed in _SEEDS
            ],
            _LOAD: [
                _cpu_s(ours, str(park), seed, "--set=crowds.0.rate_bps=1e10")
                / _cpu_s(ours, str(park), seed)
                for seed in _SEEDS
            ],
        }


def _cpu_s(tree: Path, scenario: str, seed: int, *options: str) -> float:
    command = "simulate", scenario, f"--seed={seed}", "--set=station.policy=proactive", "--json"
    return float(run_python(tree, "-P", "-c", _TIMED, *command, *options).splitlines()[-1])
