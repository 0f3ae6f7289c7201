"""Outside UAVs that a launcher starts from a command.

As a program, this module supervises one of them. It reports why the UAV failed. When the launcher
stops or dies, it ends the UAV and its children, even if they ignore signals.
"""

import hashlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import IO, Self

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.live.loop import LIFELINE, Loop

ANSWER_S = 60.0

_EXIT_WAIT_S = 4.0


@dataclass(frozen=True)
class ExternalUavs:
    command: tuple[str, ...] = ()
    count: int = 0
    answer_s: float = ANSWER_S
    """In lockstep, the wall time that any agent may take over a step."""
    quiet: bool = False
    """Whether to keep what they print off the terminal."""

    @classmethod
    def parse(
        cls, command: str | None, count: int | None, answer_s: float, quiet: bool = False
    ) -> Self:
        """The meaning of `--uav-command` and `--outside-uavs`. No shell reads the command."""
        if command is None:
            if count is not None:
                raise InputError("--outside-uavs: give the --uav-command that starts them")
            return cls(answer_s=answer_s)
        try:
            words = tuple(shlex.split(command))
        except ValueError as error:
            raise InputError(f"--uav-command: {str(error).lower()}") from None
        if not words or not shutil.which(words[0]):
            raise InputError(f"--uav-command: {''.join(words[:1])!r} is not a program that can run")
        return cls(words, count or 1, answer_s, quiet)

    def check(self, fleet: int) -> None:
        if self.count > fleet:
            raise InputError(f"--outside-uavs: {self.count} is more than fleet.uavs, {fleet}")

    def identity(self) -> dict[str, object] | None:
        """What decides how they act, as far as can be told: the command and the files it names."""
        if not self.count:
            return None
        program, *arguments = self.command
        paths = [shutil.which(program) or program, *(word.rpartition("=")[2] for word in arguments)]
        digest = hashlib.sha256()
        for path in filter(os.path.isfile, paths):
            with suppress(OSError), Path(path).open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return {"command": self.command, "count": self.count, "files": digest.hexdigest()}

    def wrapper_arguments(self, variables: dict[str, str]) -> list[str]:
        """The arguments with which Python starts one, adding these to its environment."""
        return ["-m", __name__, json.dumps([self.command, variables, self.quiet])]


NOBODY = ExternalUavs()


def _supervise(command: list[str], variables: dict[str, str], quiet: bool) -> int:
    loop, last_line = Loop(), deque[str](maxlen=1)
    environment = {name: value for name, value in os.environ.items() if name != LIFELINE}
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment | variables,
            start_new_session=True,
        )
    except OSError as error:
        loop.tell_launcher(f"--uav-command: cannot run {command[0]}: {error.strerror}")
        return 1
    reader = Thread(target=_forward_output, args=(process.stdout, last_line, quiet), daemon=True)
    reader.start()
    while process.poll() is None and not loop.stopping:
        loop.poll(0.1)
    status = process.returncode
    for number in (signal.SIGTERM, signal.SIGCONT, signal.SIGKILL):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, number)
        if number != signal.SIGTERM:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_EXIT_WAIT_S)
    reader.join(1)
    if not status:
        return 0
    how = f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"
    said = "".join(f". Its last line: {line}" for line in last_line)
    loop.tell_launcher(f"the outside UAV `{shlex.join(command)}` {how}{said}")
    return 1


def _forward_output(output: IO[bytes], last_line: deque[str], quiet: bool) -> None:
    while line := output.readline(4096):
        if text := line.decode(errors="replace").strip():
            last_line.append(text[:500])
        if not quiet:
            with suppress(OSError):
                os.write(sys.stderr.fileno(), line)


if __name__ == "__main__":
    sys.exit(_supervise(*json.loads(sys.argv[1])))
