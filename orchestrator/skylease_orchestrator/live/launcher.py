"""Starts a whole testbed as local processes, keeps them going, and leaves none behind."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.live.loop import HEALTH_FILE, LIFELINE
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.world.world import World
from skylease_protocol.names import Role

_GOODBYE_S = 10.0
_MOST_RESTARTS = 5


@dataclass
class _Child:
    role: Role
    arguments: list[str]
    process: subprocess.Popen[bytes]
    restarts: int = 0


class Launcher:
    """`options` go to every process. One that is killed is started again, as Compose would."""

    def __init__(self, folder: Path, options: Sequence[str], say: Callable[[str], None]) -> None:
        self._folder, self._options, self._say = folder, list(options), say
        self._state = tempfile.TemporaryDirectory(prefix="skylease-")
        self._children: list[_Child] = []
        self._environment = os.environ | {LIFELINE: "1"}
        for name in (HEALTH_FILE, "SKYLEASE_KEY", "SKYLEASE_PLUGINS"):
            self._environment.pop(name, None)
        self._ending = False
        self.address = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Agents go first, so that the bus records their last words."""
        for roles in ({Role.STATION}, {Role.UAV}, {Role.LOCK, Role.ORCHESTRATOR}, {Role.BUS}):
            _stop([child.process for child in self._children if child.role in roles])
        self._state.cleanup()

    def start(self, world: World, scenario: Sequence[str], bus: str, processes: int) -> None:
        """`scenario` is the arguments that describe the world. Agents share at most `processes`."""
        child = self._add(Role.BUS, "--out", str(self._folder), "--bus", bus)
        assert child.process.stdout is not None
        if not (address := child.process.stdout.readline().decode().strip()):
            failure = InputError if child.process.wait() == 2 else RunError
            raise failure("the bus could not start")
        self.address = child.arguments[-1] = address
        # Every agent is on its way, so the clock waits for them however slowly they start.
        self._add_client(Role.ORCHESTRATOR, "--wait-s", "120", *scenario)
        self._add_client(Role.LOCK)
        plugins = Plugins.of(world.scenario)
        allowed = [f"--plugin={name}" for name in plugins.allowed]
        if allowed and plugins.folder:
            allowed.append(f"--plugin-path={plugins.folder}")
        stations, uavs = len(world.busy), world.uavs
        for role, agents in ((Role.STATION, stations), (Role.UAV, uavs)):
            hosts = min(agents, max(1, processes * agents // max(1, stations + uavs)))
            for index in range(hosts):
                self._add_client(role, f"--count={(agents + index) // hosts}", *allowed)

    def is_running(self) -> bool:
        """Look after the processes. The orchestrator's exit is the end of the run."""
        for child in self._children:
            status = child.process.poll()
            if status is None or status == 0:
                continue
            if status < 0 and self._ending and child.role is not Role.BUS:
                continue
            if status > 0 or child.restarts == _MOST_RESTARTS:
                raise RunError(f"a {child.role} process failed with status {status}")
            self._say(f"A {child.role} process was killed. Starting it again.")
            _close_pipes(child.process)
            child.process, child.restarts = self._spawn(child.arguments), child.restarts + 1
        bus, orchestrator = (child.process for child in self._children[:2])
        if bus.poll() == 0:
            _wait([orchestrator], _GOODBYE_S)
        return bus.poll() != 0 and orchestrator.poll() is None

    def end_run(self) -> None:
        """Have the orchestrator close the contracts and end the run. A second call hurries it."""
        self._ending = True
        self._children[1].process.send_signal(signal.SIGINT)

    def _add_client(self, role: Role, *arguments: str) -> None:
        state = Path(self._state.name) / str(len(self._children))
        self._add(role, "--bus", self.address, "--state", str(state), *arguments)

    def _add(self, role: Role, *arguments: str) -> _Child:
        command = [role.value, *self._options, *arguments]
        self._children.append(_Child(role, command, self._spawn(command)))
        return self._children[-1]

    def _spawn(self, arguments: list[str]) -> subprocess.Popen[bytes]:
        # In a session of its own, it does not get the terminal's Ctrl-C, and is stopped in turn.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "skylease_orchestrator", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if arguments[0] == Role.BUS else sys.stderr.fileno(),
            env=self._environment,
            start_new_session=True,
        )


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.send_signal(signal.SIGTERM)
        process.send_signal(signal.SIGCONT)
    _wait(processes, _GOODBYE_S)
    for process in processes:
        process.kill()
        process.wait()
        _close_pipes(process)


def _wait(processes: list[subprocess.Popen[bytes]], patience_s: float) -> None:
    deadline_s = time.monotonic() + patience_s
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0.0, deadline_s - time.monotonic()))


def _close_pipes(process: subprocess.Popen[bytes]) -> None:
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()
