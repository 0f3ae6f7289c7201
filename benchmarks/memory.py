"""The resident memory of each kind of process in `stadium`, after two cycles of contracts."""

from collections import defaultdict

import psutil

from rigs.testbed import launched, wait

TARGETS = {"uav process in MB": "at most 60"}


def measure() -> dict[str, list[float]]:
    rows = defaultdict(list)
    with launched("stadium", {}, processes=48) as (launcher, trace):
        wait(launcher, lambda: trace.end_s > 2500)
        for child in psutil.Process().children():
            command = child.cmdline()
            role = command[command.index("skylease_orchestrator") + 1]
            rows[f"{role} process in MB"].append(child.memory_info().rss / 1e6)
    return rows
