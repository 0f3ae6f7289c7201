"""Finds mechanisms, strategies and predictors by name, a user's `module:Class` included.

Importing a module runs it. So a name from the bus or from a trace only selects among the classes
that this process's own user has named, in a scenario file or on the command line.
"""

import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar, cast

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.strategies import STRATEGIES, Strategy
from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease_models.predictors import Predictor
    from skylease_orchestrator.scenario.schema import Scenario

_Base = TypeVar("_Base")


class NotAllowedError(InputError):
    """A run uses a class that this process's user has not named."""


@dataclass(frozen=True)
class Plugins:
    allowed: tuple[str, ...] = ()
    folder: str | None = None
    """Searched after the installed packages, as the working directory is."""

    @classmethod
    def of(cls, scenario: "Scenario") -> Self:
        """What a scenario names. Use it only on a scenario that the user gave."""
        names = scenario.mechanism, scenario.predictor, scenario.fleet.strategy
        return cls(tuple(name for name in names if ":" in name), scenario.plugin_path)

    def check(self, scenario: "Scenario") -> None:
        self.mechanism(scenario.mechanism)
        self.strategy(scenario.fleet.strategy)
        self.predictor(scenario.predictor)

    def mechanism(self, name: str) -> type[Mechanism]:
        return self._find("mechanism", name, MECHANISMS, Mechanism)

    def strategy(self, name: str) -> type[Strategy]:
        return self._find("fleet.strategy", name, STRATEGIES, Strategy)

    def predictor(self, name: str) -> "type[Predictor]":
        from skylease_models.predictors import PREDICTORS, Predictor  # UAVs go without NumPy.

        return self._find("predictor", name, PREDICTORS, Predictor)

    def _find(
        self, key: str, name: str, builtin: Mapping[str, type[_Base]], base: type
    ) -> type[_Base]:
        if name in builtin:
            return builtin[name]
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
            raise InputError(f"{key}: {name!r} is not module:Class, or one of {', '.join(builtin)}")
        if name not in self.allowed:
            raise NotAllowedError(
                f"{key}: the run uses {name}. If you trust that code, pass --plugin {name}"
            )
        sys.path += [f for f in (self.folder, str(Path.cwd())) if f and f not in sys.path]
        module, _, attribute = name.partition(":")
        try:
            found = getattr(import_module(module), attribute)
        except Exception as error:  # A user's module can raise anything.
            raise InputError(f"{key}: cannot load {name}: {error!r}") from None
        if not (isinstance(found, type) and issubclass(found, base)):
            raise InputError(f"{key}: {name} is not a subclass of {base.__name__}")
        if inspect.isabstract(found):
            missing = ", ".join(sorted(vars(found)["__abstractmethods__"]))
            raise InputError(f"{key}: {name} must define {missing}")
        return cast("type[_Base]", found)
