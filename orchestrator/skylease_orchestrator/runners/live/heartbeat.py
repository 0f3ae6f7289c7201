"""Tells the bus that this process is alive, where it runs, and what has gone wrong in it."""

import os
import socket
import time

from skylease_orchestrator.runners.live.connection import Connection
from skylease_protocol.codec import Message
from skylease_protocol.messages.session import Lag, Status, fitting
from skylease_protocol.names import BUS
from skylease_protocol.world import Rules

_INTERVAL_S = 2.0
_TOLERABLE_SHARE = 0.05


def tolerable_lag_s(rules: Rules) -> float:
    """A delay of this much costs a contract more than the usual jitter of a live run does."""
    return _TOLERABLE_SHARE * rules.service_s


class Heartbeat:
    def __init__(self, connection: Connection, process: str) -> None:
        self._connection, self._address = connection, connection.new_address()
        self._healthy = Status(process=process, host=socket.gethostname()[:500], pid=os.getpid())
        self.reset()

    def reset(self) -> None:
        """Begin a run with no lag and no trouble to report."""
        self._status, self._due_s = self._healthy, 0.0

    def beat(self) -> None:
        if (wall_s := time.monotonic()) >= self._due_s:
            self._due_s = wall_s + _INTERVAL_S
            self._connection.send(Message(self._status, self._address, BUS))

    def make_due(self) -> None:
        """Make the next heartbeat due now. The bus ignores those of a process with no agent."""
        self._due_s = 0.0

    def fell_behind(self, late_s: float, cause: str) -> None:
        if self._status.lag is None or late_s > self._status.lag.late_s:
            self._update(lag=Lag(late_s=late_s, cause=fitting(cause)))

    def report_trouble(self, trouble: str) -> None:
        self._update(trouble=fitting(trouble))

    def _update(self, **changes: object) -> None:
        self._status, self._due_s = self._status.model_copy(update=changes), 0.0
        self.beat()
