"""Metrics of a user's own: functions from a run to a number."""

import inspect
import pickle
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from skylease.api.run import Run
from skylease.results.metrics import SUMMARY_METRICS
from skylease.sweeps.classes import fingerprint, pack
from skylease_data.text import printable
from skylease_orchestrator.analysis.summary import Summary
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.workers import Failure, attempt

OwnMetric = str | Callable[[Run], float | None]
"""A function, or its `module:function`. Its name is the metric's."""

_COLUMNS = "replication", "seed"


@dataclass(frozen=True)
class OwnMetrics:
    digests: dict[str, str]
    packed: bytes
    """The functions with their code, so that a worker never runs an older copy."""

    @classmethod
    def of(cls, given: Iterable[OwnMetric], folder: str | None, origin: str) -> Self | None:
        """Modules are sought as plug-ins are, and so in `folder` too. None if none is given."""
        functions: dict[str, Callable[..., object]] = {}
        for each in dict.fromkeys(given):
            function = _imported(each, folder, origin) if isinstance(each, str) else each
            if not inspect.isfunction(function) or not function.__name__.isidentifier():
                shown = printable(repr(each), 60)
                raise InputError(f"{origin} {shown}: expected a function that was made with def")
            name = each.partition(":")[2] if isinstance(each, str) else function.__name__
            if name in (*SUMMARY_METRICS, *_COLUMNS, *functions):
                raise InputError(f"{origin} {name}: a metric has that name; rename the function")
            functions[name] = function
        digests = {name: fingerprint(function) for name, function in functions.items()}
        return cls(digests, pack(functions, by_value=True)) if functions else None

    def __call__(self, trace: Trace, plugins: Plugins, summary: Summary) -> Summary:
        run, found = Run(trace, plugins), {}
        for name, function in pickle.loads(self.packed).items():
            if name in summary:
                raise RunError(f"the metric {name}: a run's summary has that name; rename it")
            found[name] = _number(name, attempt(function, run))
        return found


def listed(given: object) -> list[Any]:
    """One metric or target may stand for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _imported(name: str, folder: str | None, origin: str) -> object:
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
        raise InputError(f"{origin} {printable(name)}: expected module:function")
    sys.path += [each for each in (folder, str(Path.cwd())) if each and each not in sys.path]
    module, _, attribute = name.partition(":")
    try:
        return getattr(import_module(module), attribute)
    except (Exception, SystemExit) as error:  # A user's module can raise anything.
        raise InputError(f"{origin} {name}: cannot load it: {error!r}") from None


def _number(name: str, value: object) -> float | None:
    if isinstance(value, Failure):
        raise RunError(f"the metric {name} failed: {value.cause}")
    if value is None:
        return None
    if not isinstance(value, Real | np.bool_):
        raise RunError(f"the metric {name} gave a {type(value).__name__}, and not a number or None")
    return float(value) if isfinite(value) else None
