"""Finds and makes plug-ins by name, a user's `module:Class` included.

Importing a module runs it. So a name from the bus or from a trace only selects among the classes
that this process's own user has named, in a scenario, on the command line or from Python.
"""

import inspect
import json
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from skylease_agents.mechanisms.base import Mechanism
from skylease_data.text import printable
from skylease_models.base.plugin import defaults_of
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.guard import PluginError, call, guard
from skylease_orchestrator.scenario.kinds import (
    KINDS,
    MECHANISM,
    RADIO_MODEL,
    Base,
    PluginKind,
    kinds_for,
)
from skylease_protocol.radio import Radio
from skylease_protocol.world import Rules

if TYPE_CHECKING:
    from skylease_models.radio.custom_path_gain import RadioModel
    from skylease_orchestrator.scenario.schema import Scenario


class NotAllowedError(InputError):
    """A run uses a class that this process's user has not named."""


def name_of(cls: type) -> str:
    """What a scenario and a trace call a class that was given as a value."""
    for kind in KINDS:
        for name, builtin in kind.family()[1].items():
            if builtin is cls:
                return name
    module = ".".join(re.sub(r"\W", "_", part) or "_" for part in cls.__module__.split("."))
    return module + ":" + re.sub(r"\W", "_", cls.__name__)


@dataclass(frozen=True)
class Plugins:
    allowed: tuple[str, ...] = ()
    folder: str | None = None
    """Searched after the installed packages, as the working directory is."""
    classes: Mapping[str, type] = field(default_factory=dict, hash=False)
    """Those that were given as values, by name. They need no import."""

    @classmethod
    def of(cls, scenario: "Scenario") -> Self:
        """What a scenario names. Use it only on a scenario that the user gave."""
        names = [kind.name_in(scenario) for kind in kinds_for(scenario.operators)]
        return cls(
            tuple(n for n in dict.fromkeys(names) if ":" in n),
            scenario.plugin_path,
            scenario.classes,
        )

    def check(self, scenario: "Scenario") -> None:
        """Raises InputError unless each class can be found, and takes its settings."""
        for kind in kinds_for(scenario.operators):
            name, options = kind.name_in(scenario), kind.options_in(scenario)
            if options and self.option_names(kind, name) == ():
                raise InputError(
                    f"{kind.options_key}.{printable(next(iter(options)))} would do nothing, "
                    f"since {kind.key} is {name!r}, which takes no options"
                )
            if name and name not in kind.native:
                _run_check(kind.options_key, self.find(kind, name).check_options, options)
        _run_check(
            MECHANISM.key, self.find(MECHANISM, scenario.mechanism).check_rules, scenario.rules()
        )

    def option_names(self, kind: PluginKind[Any], name: str) -> tuple[str, ...] | None:
        """None for a user's class that lists no defaults, and so may read any."""
        if not name or name in kind.native:
            return ()
        listed = tuple(defaults_of(self.find(kind, name)))
        return listed if listed or name in kind.family()[1] else None

    def mechanism(self, name: str) -> Callable[[Rules], Mechanism]:
        """A mechanism's settings come with the rules."""
        return lambda rules: self.maker(MECHANISM, name, rules.mechanism_options)(rules)

    def radio_model(self, radio: Radio) -> "Callable[..., RadioModel] | None":
        return self.maker(RADIO_MODEL, radio.model, radio.model_options) if radio.model else None

    def maker(
        self, kind: PluginKind[Base], name: str, options_json: str | None
    ) -> Callable[..., Base]:
        """A factory for the class. Instances get their options, and a user's are guarded."""
        return partial(_make, self.find(kind, name), options_json, name not in kind.family()[1])

    def find(self, kind: PluginKind[Base], name: str) -> type[Base]:
        base, builtins = kind.family()
        if name in builtins:
            return builtins[name]
        found = self.classes.get(name) or self._import(kind, name)
        if not (isinstance(found, type) and issubclass(found, base)):
            raise InputError(f"{kind.key}: {name} is not a subclass of {base.__name__}")
        if inspect.isabstract(found):
            missing = ", ".join(sorted(vars(found)["__abstractmethods__"]))
            raise InputError(f"{kind.key}: {name} must define {missing}")
        return found

    def _import(self, kind: PluginKind[Any], name: str) -> object:
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
            builtins = ", ".join([*kind.native, *kind.family()[1]])
            others = f", or one of {builtins}" if builtins else ""
            raise InputError(f"{kind.key}: {name!r} is not module:Class{others}")
        if name not in self.allowed:
            raise NotAllowedError(
                f"{kind.key}: the run uses {name}. If you trust that code, pass --plugin {name}"
            )
        sys.path += [f for f in (self.folder, str(Path.cwd())) if f and f not in sys.path]
        module, _, attribute = name.partition(":")
        try:
            return getattr(import_module(module), attribute)
        except (Exception, SystemExit) as error:  # A user's module can raise anything.
            raise InputError(f"{kind.key}: cannot load {name}: {error!r}") from None


def _run_check(key: str, check: Callable[[Any], None], settings: object) -> None:
    try:
        check(settings)
    except Exception as error:  # A user's class can raise anything.
        cause = error if isinstance(error, ValueError) else repr(error)
        raise InputError(f"{key}: {printable(str(cause), 500)}") from None


def _make(
    cls: type[Base], options_json: str | None, guarded: bool, /, *args: object, **kwargs: object
) -> Base:
    def build() -> Base:
        if options_json is None:
            return cls(*args, **kwargs)
        # The settings go in first, so that an `__init__` can read them and need not take them.
        plugin = cls.__new__(cls)
        vars(plugin)["options"] = {**defaults_of(cls), **json.loads(options_json)}
        cls.__init__(plugin, *args, **kwargs)
        return plugin

    if not guarded:
        return build()
    plugin = call(f"{cls.__name__}.__init__", build)
    if not all(hasattr(plugin, name) for name in cls._set_by_init):
        raise PluginError(f"{cls.__name__}.__init__ must pass its arguments to super().__init__")
    return guard(plugin, f"{cls.__name__}.")
