"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_LINE_EVERY_S = 10.0

_Item = TypeVar("_Item")

ShowProgress = Callable[[str, int, int], None]
"""Takes a label, how many are done, and how many there are."""


@contextmanager
def progress() -> Iterator[ShowProgress]:
    console = Console(stderr=True)
    if console.is_terminal:
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=None)
            yield lambda text, done, of: bar.update(
                task, description=text, completed=done, total=of
            )
        return
    told_s, has_begun = time.monotonic(), False

    def tell(label: str, done: int, total: int) -> None:
        nonlocal told_s, has_begun
        if (has_begun and done == total) or time.monotonic() - told_s >= _LINE_EVERY_S:
            print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)
            told_s = time.monotonic()
        has_begun = True

    yield tell


def tracked(items: Iterable[_Item], label: str, total: int, done: int = 0) -> Iterator[_Item]:
    """The same items, counted as they come. `done` of the total are finished already."""
    with progress() as show:
        show(label, done, total)
        for count, item in enumerate(items, done + 1):
            yield item
            show(label, count, total)
