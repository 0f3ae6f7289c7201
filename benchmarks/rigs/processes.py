"""Starts a peer's processes, and stops them afterwards."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def spawner(module: str) -> Iterator[Callable[..., subprocess.Popen[str]]]:
    started: list[subprocess.Popen[str]] = []

    def spawn(*arguments: object) -> subprocess.Popen[str]:
        command = [sys.executable, "-m", module, *map(str, arguments)]
        folder = Path(__file__).parents[1]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder))
        return started[-1]

    try:
        yield spawn
    finally:
        for process in started:
            process.kill()
            process.communicate()
