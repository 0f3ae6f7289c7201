"""The testbed: scenarios, the world, the bus, the runners, traces and their analysis.

`Run`, `open_run` and `simulate` belong to `skylease`, and are offered here too for the programs
that import them from this package. They load on first use, so that a UAV never imports pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from skylease_models.base.moved_modules import redirect
from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease import Run, open_run, simulate

__all__ = ["InputError", "Run", "open_run", "simulate"]

# Public packages, by the paths that they were released under.
redirect(
    __name__,
    {
        "accounts": "analysis.throughput",
        "simulator": "runners.simulated",
        "trace.check": "analysis.check",
        "trace.story": "analysis.explain",
    },
)


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("skylease"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
