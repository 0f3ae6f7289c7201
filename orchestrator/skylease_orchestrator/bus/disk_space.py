"""Watches the disk space left for a trace, so that a run can end cleanly before it runs out."""

import shutil
from contextlib import suppress
from pathlib import Path

import structlog

from skylease_orchestrator.trace.reader import Trace

_MB = 1e6
LOW_MB = 1000
LAST_MB = 50
"""Enough for the closing messages, for SQLite's last checkpoint, and for the results."""

_log = structlog.get_logger()


class DiskSpace:
    def __init__(self, folder: Path, limit_mb: float | None) -> None:
        self._folder, self._limit_mb = folder, limit_mb
        self._warned = False

    def shortage(self, trace: Trace) -> str | None:
        """Why the run must end now, if it must."""
        size = trace.size_bytes
        if self._limit_mb is not None and size >= self._limit_mb * _MB:
            return f"its trace reached the limit of {self._limit_mb:g} MB"
        with suppress(OSError):
            free_mb = shutil.disk_usage(self._folder).free / _MB
            if free_mb < LAST_MB:
                return f"its disk had only {free_mb:.0f} MB left"
            if free_mb < LOW_MB and not self._warned:
                self._warned = True
                _log.warning(
                    f"the disk is filling up, and the run will end when {LAST_MB} MB are left",
                    free_mb=round(free_mb),
                    trace_mb=round(size / _MB),
                )
        return None
