"""A run's headline results, and its excess and unserved load over time.

The accounts count every record from time 0. So unlike the other views they cost time in proportion
to the run's length, and a run in progress is counted again only after a pause.
"""

import time
from math import ceil
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from skylease.results.metrics import FLEET_METRICS, HEADLINES, cost_parts
from skylease_models.base.arrays import Floats
from skylease_orchestrator.analysis.summary import Summary, summarize
from skylease_orchestrator.analysis.throughput import Accounts, accounts_of
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.presence import is_abandoned
from skylease_orchestrator.trace.reader import Trace

_MOST_STEPS = 200
# The pause after a count, as a multiple of the time that the count took.
_PAUSE_FACTOR = 10
_TOTALS = (
    *HEADLINES,
    *FLEET_METRICS,
    "station_profit",
    "currency",
    "excess_bits",
    "unserved_bits",
    "wheels_relieved_bits",
    "notes",
)


class _Count(NamedTuple):
    extent: tuple[int, bool]
    accounts: Accounts
    summary: Summary
    next_at_s: float


class HeadlineResults:
    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self._count: _Count | None = None
        self._lock = Lock()

    def of(self, trace: Trace, station: str | None) -> dict[str, Any]:
        """The totals are the whole run's. The rates are one station's, or the sum of all."""
        _, accounts, summary, _ = self._counted(trace)
        chosen = [each for name, each in accounts.stations.items() if station in (None, name)]
        minutes = len(accounts.edges_s) - 1
        starts = np.arange(0, minutes, max(1, ceil(minutes / _MOST_STEPS)))
        times_s = accounts.edges_s[[*starts, minutes]]

        def summed(column: str) -> Floats:
            return sum((getattr(each, column) for each in chosen), np.zeros(minutes))

        def rates_bps(bits: Floats) -> list[float]:
            return list((np.add.reduceat(bits, starts) / np.diff(times_s)).tolist())

        return {
            **{key: summary[key] for key in _TOTALS},
            "cost_parts": cost_parts(summary),
            "time_s": times_s.tolist(),
            "excess_bps": rates_bps(
                summed("excess_bits") if station else accounts.unaided_excess_bits
            ),
            "unserved_bps": rates_bps(summed("unserved_bits")),
        }

    def _counted(self, trace: Trace) -> _Count:
        with self._lock:
            last, started_s = self._count, time.monotonic()
            extent = trace.last_seq, (is_over := trace.closed or is_abandoned(trace))
            if last and (last.extent == extent or (started_s < last.next_at_s and not is_over)):
                return last
            accounts = accounts_of(trace, self._plugins)
            summary, now_s = summarize(trace, accounts=accounts), time.monotonic()
            self._count = _Count(
                extent, accounts, summary, now_s + _PAUSE_FACTOR * (now_s - started_s)
            )
            return self._count
