"""Runs independent tasks in local processes, and carries on when one of those is lost."""

import os
import signal
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import get_context, parent_process
from multiprocessing.connection import Connection, wait
from pathlib import Path
from threading import Thread
from traceback import extract_tb
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle

from skylease_orchestrator.errors import InputError, RunError

ATTEMPTS = 3

# How long a task that is broken off may take to stop its own processes and remove its files.
_TIDYING_S = 25.0

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised, or whose worker died at every attempt."""

    cause: str


def attempt(function: Callable[[_Task], _Result], task: _Task) -> _Result | Failure:
    try:
        return function(task)
    except (InputError, RunError) as error:
        return Failure(str(error))
    except Exception as error:  # A user's plug-in can raise anything.
        frame = extract_tb(error.__traceback__)[-1]
        file = Path(frame.filename).name  # Code that was sent by value may have none.
        place = f"line {frame.lineno} of {frame.name}" if "<" in file else f"{file}:{frame.lineno}"
        return Failure(f"{error!r} at {place}")


def in_processes(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: int | None = None
) -> Generator[tuple[int, _Result | Failure], None, None]:
    """As `WorkerPool.map`, with workers that end when it does."""
    with closing(WorkerPool(jobs)) as pool:
        yield from pool.map(function, tasks)


class WorkerPool:
    """Workers that stay from one `map` to the next. By default, there is one for each core.

    The standard pools either hang or fail every task when a worker dies. Here each worker holds
    one task at a time, so a death costs that task one attempt.
    """

    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = jobs or cores()
        self._idle: list[_Worker] = []

    def map(
        self, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
    ) -> Generator[tuple[int, _Result | Failure], None, None]:
        """Each task's index and result, as they finish."""
        waiting, losses, idle = deque(range(len(tasks))), Counter[int](), self._idle
        busy: dict[Any, tuple[_Worker, int]] = {}
        try:
            while waiting or busy:
                while waiting and len(busy) < self._jobs:
                    worker, index = idle.pop() if idle else _Worker(), waiting.popleft()
                    busy[worker.pipe] = worker, index
                    with suppress(OSError):  # If it is dead, reading will tell.
                        worker.pipe.send_bytes(cloudpickle.dumps((function, tasks[index])))
                for pipe in wait(list(busy)):
                    worker, index = busy.pop(pipe)
                    try:
                        result = worker.pipe.recv()
                        idle.append(worker)
                    except (EOFError, OSError):
                        _stop([worker])
                        losses[index] += 1
                        if losses[index] < ATTEMPTS:
                            waiting.appendleft(index)
                            continue
                        result = Failure(f"its worker died {ATTEMPTS} times")
                    yield index, result
        finally:
            _stop([worker for worker, _ in busy.values()])

    def close(self) -> None:
        _stop(self._idle)
        self._idle.clear()


@contextmanager
def tidying_up() -> Iterator[None]:
    """If a worker is stopped in this block, it unwinds and cleans up. Elsewhere it dies at once."""
    if parent_process() is None:
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        context = get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C is for the parent. The child inherits this mask, so it ignores Ctrl-C at once.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        # A child would run the user's script again, which may have no `__main__` guard. What a task
        # needs from that script is pickled by value instead.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = main
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        theirs.close()


def _stop(workers: list[_Worker]) -> None:
    deadline_s = time.monotonic() + _TIDYING_S
    try:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.process.join(max(0.0, deadline_s - time.monotonic()))
    finally:  # A second Ctrl-C ends the wait.
        for worker in workers:
            worker.process.kill()
            worker.process.join()
            worker.pipe.close()


def become_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # There is a worker for each core, so scikit-learn's own threads would only contend.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    Thread(target=_end_with_parent, daemon=True).start()


def _serve(pipe: Connection) -> None:
    become_worker()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(cloudpickle.dumps(attempt(*pipe.recv())))


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_TIDYING_S)
        os._exit(1)
