"""Follows a launched testbed on the terminal until its run ends."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from skylease.cli.terminal import EventPrinter, ProgressBar
from skylease_orchestrator.runners.live.launcher import Launcher
from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.session import Tick

_REFRESH_S = 0.2


def watch(
    launcher: Launcher,
    folder: Path,
    length_s: float,
    interrupts: list[int],
    say: Callable[[str], None],
) -> None:
    """`interrupts` gains an item at each Ctrl-C."""
    with ExitStack() as stack:
        bar = stack.enter_context(ProgressBar(length_s))
        while not (folder / FILE).exists():
            if interrupts or not launcher.is_running():
                return
            time.sleep(_REFRESH_S)
        trace = stack.enter_context(Trace.open(folder))
        printer = EventPrinter(trace, say)
        while launcher.is_running():
            if interrupts:
                interrupts.clear()
                launcher.end_run()
                say("Closing the open contracts.")
            printer.catch_up()
            if tick := trace.latest(Tick):
                now_s = trace.end_s if launcher.lockstep else tick.clock.time_s(time.time())
                bar.show(min(now_s, length_s), tick.phase)
            time.sleep(_REFRESH_S)
        printer.catch_up()
