"""`skylease dashboard`: watch a live or a finished run in a browser."""

import os
import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from skylease.cli import common
from skylease_orchestrator.errors import InputError

_USUAL_PORT = 8050


def dashboard(
    run: common.RunPath = Path("runs"),
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help=f"By default {_USUAL_PORT}, or else any free one."),
    ] = None,
    plugin: common.PluginNames = None,
) -> None:
    """Watch a live or a finished run in a browser. It prints its address."""
    from skylease.dashboard.server import PortInUseError, serving
    from skylease_orchestrator.scenario.plugins import Plugins

    _check(run)
    public_url = os.environ.get("SKYLEASE_DASHBOARD_URL") or None
    serve = partial(serving, run, host, public_url=public_url, plugins=Plugins(tuple(plugin or ())))
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        for number in signal.SIGINT, signal.SIGTERM:
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        try:
            url = stack.enter_context(serve(_USUAL_PORT if port is None else port))
        except PortInUseError:
            if port is not None:
                raise
            url = stack.enter_context(serve(0))
        print(f"Dashboard: {url}", flush=True)
        _wait()


def _wait() -> None:
    # It sleeps briefly, since a signal that lands on another thread would not end a long one.
    while True:
        time.sleep(0.2)


def _check(run: Path) -> None:
    """A run that has yet to begin is fine. One that never can, or that is damaged, is not."""
    from skylease.dashboard.follower import Follower

    try:
        if not run.absolute().parent.is_dir():
            raise InputError(f"{run}: no such run, and there is no folder {run.parent}")
        with closing(Follower(run)) as follower:
            if follower.current() is None:
                print(f"note: {run} holds no run yet, so the page waits for one", file=sys.stderr)
    except OSError as error:
        raise InputError(f"{run}: {error.strerror}") from None
