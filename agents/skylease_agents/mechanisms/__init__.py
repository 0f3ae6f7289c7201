"""The built-in mechanisms, by the names that scenarios use.

Each public subclass of `Mechanism` in this package is one: `SecondScore` is `second-score`, and
`BatchAuction` is `batch`. A new one needs only its module here, and a referee of its own in the
trace's checker.
"""

import re
from collections.abc import Iterator
from importlib import import_module
from inspect import isabstract
from pkgutil import iter_modules

from skylease_agents.mechanisms.base import Mechanism


def _defined_here() -> Iterator[type[Mechanism]]:
    for found in iter_modules(__path__, f"{__name__}."):
        for name, cls in vars(import_module(found.name)).items():
            is_own = isinstance(cls, type) and cls.__module__ == found.name and name[0] != "_"
            if is_own and issubclass(cls, Mechanism) and not isabstract(cls):
                yield cls


MECHANISMS: dict[str, type[Mechanism]] = {
    re.sub(r"\B([A-Z])", r"-\1", cls.__name__.removesuffix("Auction")).lower(): cls
    for cls in sorted(_defined_here(), key=lambda cls: not cls.predictive)  # Baselines come last.
}
