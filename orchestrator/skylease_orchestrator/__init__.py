"""Skylease from Python: run a simulation, or open a run as pandas tables.

Names load on first use, because a UAV imports this package and has no room for pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease_orchestrator.api import Run, open_run, simulate

__all__ = ["InputError", "Run", "open_run", "simulate"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
