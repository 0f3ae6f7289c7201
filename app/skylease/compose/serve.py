"""Runs one service with the staged settings, and again whenever another run takes over.

It stays beside the service in every container, so it imports only the standard library.
"""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from types import FrameType

from skylease.compose.stage import SettingsVolume, Setup

ADDRESS = "SKYLEASE_DASHBOARD_URL"

_LOCKSTEP = "--lockstep"
_POLL_S = 0.25


def command(arguments: list[str], settings: dict[str, str]) -> list[str]:
    """A live run repeats its traffic until stopped. One in lockstep ends with its scenario."""
    options = []
    if arguments[0] == "orchestrator":
        options = shlex.split(settings.get("SKYLEASE_OPTIONS", ""))
        if _LOCKSTEP not in options:
            options.insert(0, "--forever")
    return [sys.executable, "-P", "-m", "skylease", *arguments, *options]


class ServiceSupervisor:
    """A queued setup becomes current only once the orchestrator has ended its run."""

    def __init__(self, volume: SettingsVolume, arguments: list[str]) -> None:
        self._volume, self._arguments = volume, arguments
        self._is_orchestrator = arguments[0] == "orchestrator"
        self._signals: list[int] = []
        self._stopping = False
        # The dashboard's port can change during a run, and then its container knows best.
        self._own = {name: os.environ[name] for name in (ADDRESS,) if name in os.environ}

    def serve(self) -> int:
        """The exit status of the service's last process."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        with ExitStack() as stack:
            if self._is_orchestrator:
                stack.enter_context(self._volume.hold_orchestrator_lock())
            while True:
                setup = self._volume.current
                status = self._run(setup)
                self._await_next()
                if self._stopping or self._volume.current == setup:
                    return status

    def _run(self, setup: Setup | None) -> int:
        settings = setup.settings if setup else {}
        words = command(self._arguments, settings)
        if setup and _LOCKSTEP in words and not setup.begin():
            # Compose restarts what fails, and each restart would begin one more run.
            print("error: a lockstep run cannot be resumed; `up` begins another", file=sys.stderr)
            return 1
        process = subprocess.Popen(
            words,
            cwd=setup.files if setup else None,
            env=os.environ | settings | self._own,
        )
        told = False
        while process.poll() is None:
            if not told and (number := self._signal_due(setup)):
                process.send_signal(number)
                told = True
            while self._signals:
                process.send_signal(self._signals.pop(0))
            time.sleep(_POLL_S)
        return _status(process.returncode)

    def _signal_due(self, setup: Setup | None) -> int | None:
        if self._is_orchestrator and self._volume.next:
            return signal.SIGINT  # It ends the run. To an orchestrator, SIGTERM means a restart.
        return signal.SIGTERM if self._volume.current != setup else None

    def _await_next(self) -> None:
        if self._is_orchestrator and not self._stopping:
            self._volume.advance()
        while self._volume.next and not self._stopping:
            time.sleep(_POLL_S)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._stopping = True
        self._signals.append(number)


def _status(returncode: int) -> int:
    """For a process that a signal killed, this is the status that a shell would give."""
    return returncode if returncode >= 0 else 128 - returncode


if __name__ == "__main__":
    os.umask(0o002)  # `cli` reaches the runs through the group.
    sys.exit(ServiceSupervisor(SettingsVolume(), sys.argv[1:]).serve())
