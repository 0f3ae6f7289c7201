"""What every live process waits on: its sockets, signals, threads and its launcher."""

import gc
import math
import os
import select
import signal
import socket
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType

import zmq

LIFELINE = "SKYLEASE_LIFELINE"
"""If set, the end of standard input means that the launcher has died. It names the file in which
the launcher looks for the cause of a failure."""
HEALTH_FILE = "SKYLEASE_HEALTH_FILE"


class Loop:
    """It takes over SIGINT and SIGTERM, so a process makes only one, in its main thread."""

    def __init__(self) -> None:
        gc.freeze()  # What has been imported stays, so the collector need not scan it in a round.
        self.poller = zmq.Poller()
        self.signals: list[int] = []
        self.orphaned = False
        self._calls: deque[Callable[[], object]] = deque()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._wake_fd = self._wake_reader.fileno()
        self.poller.register(self._wake_fd, zmq.POLLIN)
        signal.set_wakeup_fd(self._wake_writer.fileno(), warn_on_full_buffer=False)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        # A sweep's worker blocks Ctrl-C, and its children inherit that.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        self.launched = bool(os.environ.get(LIFELINE))
        self._lifeline_fd = sys.stdin.fileno() if self.launched else None
        if self._lifeline_fd is not None:
            self.poller.register(self._lifeline_fd, zmq.POLLIN)

    @property
    def stopping(self) -> bool:
        return self.orphaned or bool(self.signals)

    def is_told_to_stop(self) -> bool:
        """As `stopping`, from any thread and without waiting for a poll."""
        return bool(self.signals) or self._has_lost_launcher()

    def poll(self, wait_s: float) -> dict[object, int]:
        """The sockets that are ready, after at most this long."""
        ready = dict(self.poller.poll(max(0, math.ceil(wait_s * 1000))))
        if self._wake_fd in ready:
            self._wake_reader.recv(4096)
            while self._calls:
                self._calls.popleft()()
        if self._lifeline_fd in ready:
            self.poller.unregister(self._lifeline_fd)
            self.orphaned = True
        return ready

    def call_soon(self, call: Callable[[], object]) -> None:
        """From any thread, have the next poll make this call."""
        self._calls.append(call)
        with suppress(BlockingIOError):
            self._wake_writer.send(b"\0")

    def show_health(self) -> None:
        if path := os.environ.get(HEALTH_FILE):
            with suppress(OSError):  # Then the health check fails, as it should.
                Path(path).touch()

    def tell_launcher(self, cause: str) -> bool:
        """Leave the cause of a failure with the launcher, if there is one to report it."""
        if self.launched and not self._has_lost_launcher():
            with suppress(OSError):
                Path(os.environ[LIFELINE]).write_text(cause, errors="backslashreplace")
                return True
        return False

    def _has_lost_launcher(self) -> bool:
        return self.launched and any(select.select([sys.stdin], [], [], 0))

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.signals.append(number)
