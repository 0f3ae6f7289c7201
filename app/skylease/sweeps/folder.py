"""A sweep's folder: which sweep it holds, and the runs that are finished."""

import fcntl
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.files import make_folder, write_file

IDENTITY, LOG, RUNS, RESULTS = "sweep.json", "finished.jsonl", "runs.csv", "results.csv"
ABOUT, DIFFERENCES, FIGURES = "about.json", "differences.csv", "figures"


class FinishedRuns:
    """The runs of a sweep that are finished."""

    def __init__(self) -> None:
        self.finished: dict[tuple[int, int], Summary] = {}
        """Summaries, by replication and cell."""

    def add(self, replication: int, cell: int, summary: Summary) -> None:
        self.finished[replication, cell] = summary


class SweepFolder(FinishedRuns):
    """Each run is appended as it ends, so whatever stops a sweep loses only the runs under way."""

    def __init__(self, folder: Path, identity: Mapping[str, Any], noun: str = "sweep") -> None:
        super().__init__()
        make_folder(folder)
        _check(folder, identity, noun)
        self._path = folder / LOG
        try:
            self._file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InputError(f"another {noun} is running in {folder}") from None
        write_file(folder / IDENTITY, json.dumps(identity, indent=2).encode() + b"\n")
        self._file.seek(0)
        for line in self._file.read().splitlines():
            with suppress(ValueError, TypeError):  # A torn line's run is simply made again.
                replication, cell, summary = json.loads(line)
                self.finished[replication, cell] = dict(summary)

    def add(self, replication: int, cell: int, summary: Summary) -> None:
        try:
            # The line break comes first, to close a torn line.
            self._file.write(b"\n" + json.dumps([replication, cell, summary]).encode())
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None
        super().add(replication, cell, summary)

    def close(self) -> None:
        self._file.close()


def _check(folder: Path, identity: Mapping[str, Any], noun: str) -> None:
    try:
        held = dict(json.loads((folder / IDENTITY).read_bytes()))
    except FileNotFoundError:
        for path in (folder / name for name in (LOG, RUNS, RESULTS, ABOUT, DIFFERENCES)):
            if path.exists() and path.stat().st_size:
                raise InputError(f"{path} is not from this {noun}; choose another folder") from None
        return
    except (OSError, ValueError, TypeError):
        raise InputError(f"{folder / IDENTITY} is unreadable; choose another folder") from None
    for key, value in identity.items():
        if json.dumps(held.get(key)) != json.dumps(value):
            raise InputError(
                f"{folder} holds a different {noun}: see {key!r} in its {IDENTITY}. "
                "Choose another folder."
            )
