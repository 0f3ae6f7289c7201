"""Ends a process whose agent is stuck, once the process has been told to stop.

A signal only asks a runner to stop after the present step. If a plug-in loops, that step never
ends. So a thread looks at the main thread's stack, and interrupts a step that does not end.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack
from types import FrameType
from typing import Self

from skylease_orchestrator.errors import RunError

_CHECK_S = 0.25
# Time is counted in checks, so that an agent does not seem stuck after its process was paused.
_CHECKS_TO_INTERRUPT, _CHECKS_TO_WARN, _CHECKS_TO_EXIT = 20, 40, 12
_RUNNERS = "skylease_orchestrator"
_SIGNAL = signal.SIGUSR1


class _Interrupt(BaseException):
    """Not an Exception, so that a plug-in's own `except` lets it through."""


class Watchdog:
    """Enter it in the main thread. `warn` is called from another, about a very long step."""

    def __init__(self, stopping: Callable[[], bool], warn: Callable[[str], None]) -> None:
        self._stopping, self._warn = stopping, warn
        self._over = threading.Event()
        self._cause = ""

    def __enter__(self) -> Self:
        self._before = signal.signal(_SIGNAL, self._interrupt)
        threading.Thread(target=self._watch, args=(threading.get_ident(),), daemon=True).start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._over.set()
        signal.signal(_SIGNAL, signal.SIG_IGN if self._cause else self._before)
        if isinstance(error, _Interrupt):
            raise RunError(str(error)) from None

    def _watch(self, thread: int) -> None:
        last, checks = None, 0
        while not self._over.wait(_CHECK_S):
            step = _step_of(thread)
            last, checks = step, checks + 1 if step and step is last else 0
            if checks == _CHECKS_TO_WARN:
                self._warn(f"an agent has spent {checks * _CHECK_S:.0f} s in {whereabouts(thread)}")
            if checks >= _CHECKS_TO_INTERRUPT and self._stopping():
                self._cause = f"an agent was stuck in {whereabouts(thread)}"
                signal.pthread_kill(thread, _SIGNAL)
                self._exit_if_still_stuck(thread, step)
                return

    def _exit_if_still_stuck(self, thread: int, step: FrameType | None) -> None:
        """Code that swallows everything, or that is not Python, cannot be interrupted."""
        if not self._over.wait(_CHECKS_TO_EXIT * _CHECK_S) and _step_of(thread) is step:
            print(f"error: {self._cause}", file=sys.stderr, flush=True)
            os._exit(1)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self._cause:
            raise _Interrupt(self._cause)


def whereabouts(thread: int) -> str:
    """The plug-in's method that a thread is in, or else its innermost function, with the line."""
    inside = list(takewhile(lambda f: not _module(f).startswith(_RUNNERS), _stack(thread)))
    foreign = [frame for frame in inside if not _module(frame).startswith("skylease")]
    if not inside:
        return "the runner"
    frame = foreign[-1] if foreign else inside[0]
    return f"{frame.f_code.co_qualname} ({Path(frame.f_code.co_filename).name}:{frame.f_lineno})"


def _step_of(thread: int) -> FrameType | None:
    """The innermost call in this package, through which every step of an agent passes."""
    return next((f for f in _stack(thread) if _module(f).startswith(f"{__package__}.")), None)


def _stack(thread: int) -> list[FrameType]:
    """Innermost first."""
    top = sys._current_frames().get(thread)
    return [frame for frame, _ in walk_stack(top)] if top else []


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
