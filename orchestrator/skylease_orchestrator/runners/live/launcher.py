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
from skylease_orchestrator.runners.live.external_uavs import NOBODY, ExternalUavs
from skylease_orchestrator.runners.live.home import key_path, keys_folder
from skylease_orchestrator.runners.live.loop import HEALTH_FILE, LIFELINE
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.world.world import World
from skylease_protocol.names import Role

_EXIT_WAIT_S = 10.0
_MOST_RESTARTS = 5


@dataclass
class _Child:
    role: Role
    arguments: list[str]
    process: subprocess.Popen[bytes]
    failure_file: Path
    restarts: int = 0

    def failure(self) -> str:
        with suppress(OSError):
            return self.failure_file.read_text(errors="replace")
        if (status := self.process.returncode) < 0:
            return f"the {self.role} process {self.process.pid} was killed by signal {-status}"
        return f"a {self.role} process failed with status {status}"


class Launcher:
    """`options` go to every process. One that is killed is started again, as Compose would.

    In lockstep it fails the run instead, since the run could no longer be repeated.
    """

    def __init__(
        self,
        folder: Path,
        options: Sequence[str],
        say: Callable[[str], None],
        lockstep: bool = False,
    ) -> None:
        self.lockstep = lockstep
        self._folder, self._options, self._say = folder, list(options), say
        self._state = tempfile.TemporaryDirectory(prefix="skylease-")
        self._children: list[_Child] = []
        self._environment = dict(os.environ)
        for name in (HEALTH_FILE, "SKYLEASE_KEY", "SKYLEASE_PLUGINS"):
            self._environment.pop(name, None)
        self._ending = False
        self.address = ""
        self.failures: list[str] = []
        """Why processes failed, in order and without repeats. The first ends the run."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Agents go first, so that the bus records their last messages."""
        order = [{Role.STATION}, {Role.UAV}, {Role.LOCK, Role.ORCHESTRATOR}]
        if self.lockstep:  # There an agent leaves only when the orchestrator tells it to.
            order = [set().union(*order)]
        for roles in (*order, {Role.BUS}):
            _stop([child.process for child in self._children if child.role in roles])
        for child in self._children:
            if child.process.returncode > 0:
                self._note_failure(child)
        self._state.cleanup()

    def start(
        self,
        world: World,
        scenario: Sequence[str],
        bus: str,
        processes: int,
        outsiders: ExternalUavs = NOBODY,
    ) -> None:
        """`scenario` is the arguments that describe the world. Agents share at most `processes`."""
        outsiders.check(world.uavs)
        child = self._add(Role.BUS, "--out", str(self._folder), "--bus", bus)
        assert child.process.stdout is not None
        if not (address := child.process.stdout.readline().decode().strip()):
            failure = InputError if child.process.wait() == 2 else RunError
            raise failure(f"the bus could not start: {child.failure()}")
        self.address = child.arguments[-1] = address
        # Every agent is on its way, so the clock waits for them however slowly they start.
        mode = [
            "--lockstep",
            f"--outside-uavs={outsiders.count}",
            f"--answer-s={outsiders.answer_s}",
        ]
        self._add_client(Role.ORCHESTRATOR, "--wait-s", "120", *mode * self.lockstep, *scenario)
        self._add_client(Role.LOCK)
        allowed = plugin_options(Plugins.of(world.scenario))
        stations, uavs = len(world.busy), world.uavs - outsiders.count
        for role, agents in ((Role.STATION, stations), (Role.UAV, uavs)):
            hosts = min(agents, max(1, processes * agents // max(1, stations + uavs)))
            for index in range(hosts):
                self._add_client(role, f"--count={(agents + index) // hosts}", *allowed)
        variables = {"SKYLEASE_BUS": address}
        if "--no-keys" not in self._options:
            variables["SKYLEASE_KEY"] = str(key_path(keys_folder(), Role.UAV).absolute())
        for _ in range(outsiders.count):
            self._launch(Role.UAV, outsiders.wrapper_arguments(variables))

    def is_running(self) -> bool:
        """Look after the processes. The orchestrator's exit is the end of the run."""
        for child in self._children:
            status = child.process.poll()
            if status is None or status == 0:
                continue
            if status < 0 and self._ending and child.role is not Role.BUS:
                continue
            if status > 0 or self.lockstep or child.restarts == _MOST_RESTARTS:
                self._note_failure(child)
                if child.role in (Role.BUS, Role.ORCHESTRATOR):
                    return False
                if not self._ending:
                    self.end_run()
                continue
            self._say(f"A {child.role} process was killed. Starting it again.")
            _close_pipes(child.process)
            child.process = self._spawn(child.role, child.arguments, child.failure_file)
            child.restarts += 1
        bus, orchestrator = (child.process for child in self._children[:2])
        if bus.poll() == 0:
            _wait([orchestrator], _EXIT_WAIT_S)
        return bus.poll() != 0 and orchestrator.poll() is None

    def end_run(self) -> None:
        """Have the orchestrator close the contracts and end the run. A second call hurries it."""
        self._ending = True
        self._children[1].process.send_signal(signal.SIGINT)

    def _note_failure(self, child: _Child) -> None:
        if (failure := child.failure()) not in self.failures:
            self.failures.append(failure)

    def _add_client(self, role: Role, *arguments: str) -> None:
        state = Path(self._state.name) / str(len(self._children))
        self._add(role, "--bus", self.address, "--state", str(state), *arguments)

    def _add(self, role: Role, *arguments: str) -> _Child:
        command = ["-m", "skylease_orchestrator", role.value, *self._options, *arguments]
        return self._launch(role, command)

    def _launch(self, role: Role, arguments: list[str]) -> _Child:
        failure_file = Path(self._state.name) / f"{len(self._children)}.txt"
        process = self._spawn(role, arguments, failure_file)
        self._children.append(_Child(role, arguments, process, failure_file))
        return self._children[-1]

    def _spawn(
        self, role: Role, arguments: list[str], failure_file: Path
    ) -> subprocess.Popen[bytes]:
        # In a session of its own, it does not get the terminal's Ctrl-C, and is stopped in turn.
        return subprocess.Popen(
            [sys.executable, "-P", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if role is Role.BUS else sys.stderr.fileno(),
            env=self._environment | {LIFELINE: str(failure_file)},
            start_new_session=True,
        )


def plugin_options(plugins: Plugins) -> list[str]:
    """What lets a station or a UAV load these classes, from any folder."""
    options = [f"--plugin={name}" for name in plugins.allowed]
    folder = Path(plugins.folder or ".").resolve()
    return [*options, f"--plugin-path={folder}"] if options else []


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.send_signal(signal.SIGTERM)
        process.send_signal(signal.SIGCONT)
    _wait(processes, _EXIT_WAIT_S)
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
