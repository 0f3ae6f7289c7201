"""A user's classes and functions: how they reach a worker, and how an edit to one shows."""

import hashlib
import io
import pickle
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from skylease_orchestrator.errors import InputError

# What Python keeps in a class, and what says only where its source stood.
_NO_PART_OF_A_CLASS = {
    *("__dict__", "__weakref__", "__slotnames__", "__annotations__", "_abc_impl"),
    *("__abstractmethods__", "__doc__", "__firstlineno__"),
}


def pack(classes: Mapping[str, Callable[..., object]], by_value: bool = False) -> bytes:
    """A pickle that holds the code itself, `by_value` or if a new process could not import it."""
    parts = (each for cls in classes.values() for each in getattr(cls, "__mro__", [cls]))
    modules = {sys.modules.get(each.__module__) for each in parts}
    with ExitStack() as stack:
        for module in modules:
            if module and (by_value or not _importable(module.__name__)):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(dict(classes)))
        except Exception as error:  # A user's objects can raise anything as they are pickled.
            raise InputError(
                f"{', '.join(classes)} cannot be sent to a sweep's workers: {error}. "
                "Make that object in __init__, or move the class to a module of its own."
            ) from None


def fingerprint(cls: Callable[..., object]) -> str:
    """Changes with the class's code, and with the values and functions that the code uses."""
    stream = io.BytesIO()
    _Describer(stream).dump(cls)
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Its pickles are only hashed. They lack the line numbers and random ids of a real one."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._seen: set[int] = set()

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, cached_property):
            return [value.func]
        if not isinstance(value, type | FunctionType):
            return None
        name = f"{value.__module__}:{value.__qualname__}"
        if id(value) in self._seen:
            return name
        self._seen.add(id(value))
        if "<" not in value.__qualname__ and _importable(value.__module__):
            source = Path(getattr(sys.modules[value.__module__], "__file__", None) or "")
            return [name, hashlib.sha256(source.read_bytes() if source.is_file() else b"").digest()]
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if k not in _NO_PART_OF_A_CLASS}
            return [name, value.__bases__, members]
        used = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, used]


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _importable(name: str) -> bool:
    """Whether a new process would find this module. A script or a notebook it would not."""
    if name == "__main__" or name not in sys.modules:
        return False
    package = name.rpartition(".")[0]
    if package and not _importable(package):
        return False
    path = getattr(sys.modules[package], "__path__", []) if package else None
    return any(finder.find_spec(name, path) for finder in sys.meta_path)
