"""Does a process's fits, one at a time, off its message loop."""

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from skylease_orchestrator.runners.common.watchdog import whereabouts
from skylease_orchestrator.runners.live.loop import Loop
from skylease_protocol.messages.observation import Plan

_Compute = Callable[[], Plan | None]
_Deliver = Callable[[Plan | None], None]


class Fitter:
    """Its thread is a daemon, so that a fit that never ends cannot keep the process alive."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._jobs: SimpleQueue[tuple[_Compute, _Deliver]] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._pending: deque[tuple[str, float]] = deque()

    def submit(self, agent: str, now_s: float, compute: _Compute, deliver: _Deliver) -> None:
        """A poll of the loop delivers the plan, or raises what the fit raised."""
        if self._thread.ident is None:
            self._thread.start()
        self._pending.append((agent, now_s))
        self._jobs.put((compute, deliver))

    @property
    def oldest(self) -> tuple[str, float] | None:
        """Whose fit has been waited for the longest, and since when."""
        return self._pending[0] if self._pending else None

    def whereabouts(self) -> str:
        return whereabouts(self._thread.ident or 0)

    def _work(self) -> None:
        while True:
            compute, deliver = self._jobs.get()
            try:
                outcome = partial(deliver, compute())
            except BaseException as error:
                outcome = partial(_raise, error)
            self._loop.call_soon(outcome)
            self._loop.call_soon(self._pending.popleft)


def _raise(error: BaseException) -> None:
    raise error
