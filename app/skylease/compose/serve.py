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
_LOOK_S = 0.25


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

    def __init__(self, stage: SettingsVolume, arguments: list[str]) -> None:
        self._stage, self._arguments = stage, arguments
        self._directs = arguments[0] == "orchestrator"
        self._signals: list[int] = []
        self._stopping = False
        # The dashboard's port can change during a run, and then its container knows best.
        self._own = {name: os.environ[name] for name in (ADDRESS,) if name in os.environ}

    def serve(self) -> int:
        """The exit status of the service's last process."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        with ExitStack() as stack:
            if self._directs:
                stack.enter_context(self._stage.direct())
            while True:
                setup = self._stage.current
                status = self._run(setup)
                self._await_next()
                if self._stopping or self._stage.current == setup:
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
            time.sleep(_LOOK_S)
        return _status(process.returncode)

    def _signal_due(self, setup: Setup | None) -> int | None:
        if self._directs and self._stage.next:
            return signal.SIGINT  # It ends the run. To an orchestrator, SIGTERM means a restart.
        return signal.SIGTERM if self._stage.current != setup else None

    def _await_next(self) -> None:
        if self._directs and not self._stopping:
            self._stage.advance()
        while self._stage.next and not self._stopping:
            time.sleep(_LOOK_S)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._stopping = True
        self._signals.append(number)


def _status(returncode: int) -> int:
    """As a shell tells of a process that a signal killed."""
    return returncode if returncode >= 0 else 128 - returncode


if __name__ == "__main__":
    os.umask(0o002)  # `cli` reaches the runs through the group.
    sys.exit(ServiceSupervisor(SettingsVolume(), sys.argv[1:]).serve())
