"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_LINE_EVERY_S = 10.0

_Item = TypeVar("_Item")


def tracked(items: Iterable[_Item], label: str, total: int, done: int = 0) -> Iterator[_Item]:
    """The same items, counted as they come. `done` of the total are finished already."""
    console = Console(stderr=True)
    if console.is_terminal:
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, completed=done)
            for item in items:
                yield item
                bar.advance(task)
        return
    told_s = time.monotonic()
    for count, item in enumerate(items, done + 1):
        yield item
        if count == total or time.monotonic() - told_s >= _LINE_EVERY_S:
            print(f"{label}: {count:,} of {total:,}", file=sys.stderr, flush=True)
            told_s = time.monotonic()
