"""Keeps a released module importable by its old path, for users' programs and their pickles."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType


def redirect(package: str, moves: Mapping[str, str]) -> None:
    """Make each old path in a package, and those below it, give the module at the new path."""
    paths = {f"{package}.{old}.": f"{package}.{new}." for old, new in moves.items()}
    # It goes first, or a moved package's modules would be loaded a second time by their old paths.
    sys.meta_path.insert(0, _Redirector(paths))


class _Redirector:
    """A finder and a loader, as `importlib` defines them."""

    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths, self._prefixes = paths, tuple(paths)

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if f"{name}.".startswith(self._prefixes) and find_spec(self._new_name(name)):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new_name(module.__name__))

    def _new_name(self, name: str) -> str:
        old = next(old for old in self._paths if f"{name}.".startswith(old))
        return f"{name}.".replace(old, self._paths[old], 1).rstrip(".")
