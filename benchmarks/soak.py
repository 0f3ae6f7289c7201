"""Ten wall minutes live, with 100 overloaded stations and 1,000 UAVs in a few processes."""

import statistics
import time

import psutil

from rigs.testbed import launched, wait
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.summary import summarize

MINUTES, SPEED = 10, 20

_LOST, _GROWTH = "messages missing or refused", "memory in the last minute ÷ in the fifth"
TARGETS = {_LOST: "0", _GROWTH: "about 1"}


def measure() -> dict[str, list[float]]:
    changes = {
        "city.stations": 2000,
        "fleet.uavs": 1000,
        "speed": SPEED,
        "duration_s": 60 * MINUTES * SPEED,
    }
    memory_mb: list[list[float]] = [[] for _ in range(MINUTES)]
    with launched("city", changes, processes=11) as (launcher, trace):
        began_s, children = time.monotonic(), psutil.Process().children()
        while (minute := int((time.monotonic() - began_s + 5) // 60)) < MINUTES:
            memory_mb[minute].append(sum(child.memory_info().rss for child in children) / 1e6)
            time.sleep(1)
        cores = sum(sum(child.cpu_times()[:2]) for child in children) / (60 * MINUTES)
        wait(launcher, lambda: trace.closed)
        summary, report = summarize(trace), check(trace)
    means_mb = [statistics.fmean(samples) for samples in memory_mb]
    return {
        _LOST: [summary["missing_messages"] + summary["dropped_frames"]],
        _GROWTH: [means_mb[-1] / means_mb[4]],
        "memory of all processes in MB, by minute": means_mb,
        "cores in use": [cores],
        "violations": [len(report.violations)],
        "contracts": [summary["contracts"]],
        "messages": [summary["messages"]],
    }
