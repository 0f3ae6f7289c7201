"""Runs independent tasks on a Dask cluster. Dask itself moves the tasks of a lost worker."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from skylease_data.text import printable
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.workers import Failure, attempt

CONNECT_S = 5

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class DaskCluster:
    """A connection to a scheduler whose workers have this version of Skylease."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'skylease[dask]'") from None
        self._dask: Any = distributed
        self._origin = f"--scheduler {printable(address)}"
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Its errors are told here.
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = printable(str(error), 200)
            raise InputError(f"{self._origin}: no Dask scheduler answers there: {cause}") from None
        versions = self._client.run(version, "skylease", on_error="return")
        self.workers = len(versions)
        if odd := [worker for worker, found in versions.items() if found != version("skylease")]:
            self.close()
            raise InputError(f"{self._origin}: {odd[0]} needs Skylease {version('skylease')}")

    def map(
        self, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
    ) -> Iterator[tuple[int, _Result | Failure]]:
        """Each task's index and result, as they finish."""
        futures = self._client.map(partial(attempt, function), tasks, key="skylease", pure=False)
        indices = {future.key: index for index, future in enumerate(futures)}
        finished = self._dask.as_completed(futures, loop=self._client.loop)
        for future in finished:
            try:
                result = future.result()
            except self._dask.KilledWorker:
                result = Failure("its workers kept dying")
            except (CancelledError, OSError):
                raise RunError(f"{self._origin}: the scheduler has gone") from None
            except Exception as error:  # A worker that cannot even load the task.
                result = Failure(repr(error))
            yield indices[future.key], result
            future.release()

    def close(self) -> None:
        self._client.close()
