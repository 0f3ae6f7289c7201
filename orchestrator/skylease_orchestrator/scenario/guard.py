"""Wraps every call into a user's plug-in, so that its errors and bad results are reported.

A base class marks the methods that the testbed calls, each with a rule for its result. In an
instance of a user's class, each such method is replaced by a wrapper that checks it. What a
method returns is guarded in turn, if it has marked methods of its own, as a forecast does.
"""

from collections.abc import Callable
from contextvars import ContextVar
from difflib import get_close_matches
from functools import lru_cache, partial
from pathlib import Path
from traceback import extract_tb
from typing import TypeVar

from skylease_data.text import printable
from skylease_models.base.plugin import Check, FlawError, checks_of
from skylease_orchestrator.errors import RunError

_Value = TypeVar("_Value")
_OWN_PACKAGES = ("skylease_agents", "skylease_models", "skylease_orchestrator", "skylease_protocol")

_checks_of: Callable[[type], dict[str, Check]] = lru_cache(maxsize=256)(checks_of)

call_observer: ContextVar[Callable[[str, object], None] | None] = ContextVar(
    "call_observer", default=None
)
"""If set, it is called with the name and the result of each guarded call."""


class PluginError(RunError):
    """A plug-in raised or returned nonsense. The message names the class, method and value."""


def guard(plugin: _Value, owner: str) -> _Value:
    """`owner` is what a message puts before the name of a method."""
    for name, check in _checks_of(type(plugin)).items():
        method = getattr(plugin, name)
        if getattr(method, "func", None) is not _checked:
            vars(plugin)[name] = partial(_checked, f"{owner}{name}", method, check)
    return plugin


def call(what: str, function: Callable[..., _Value], /, *args: object, **kwargs: object) -> _Value:
    """Call a user's function, and turn any exception into a PluginError that names `what`."""
    try:
        return function(*args, **kwargs)
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":") + _hint(error)
        raise PluginError(
            printable(f"{what} raised {cause}", 400) + _user_location(error)
        ) from error


def _checked(
    what: str, method: Callable[..., object], check: Check, /, *args: object, **kwargs: object
) -> object:
    result = call(what, method, *args, **kwargs)
    try:
        result = check(result, *args, **kwargs)
    except FlawError as flaw:
        raise PluginError(printable(f"{what} returned {flaw}", 500)) from None
    if observe := call_observer.get():
        observe(what, result)
    return guard(result, f"{what} gave a {type(result).__name__}, whose ")


def _hint(error: BaseException) -> str:
    """Python suggests a name only when it prints a traceback."""
    if not isinstance(error, AttributeError) or not error.name:
        return ""
    public = [name for name in dir(error.obj) if name[0] != "_"]
    return "".join(f"; did you mean {near}?" for near in get_close_matches(error.name, public, 1))


def _user_location(error: BaseException) -> str:
    """The last line of the user's own code on the way to the error."""
    frames = [(Path(f.filename), f.lineno) for f in extract_tb(error.__traceback__)]
    theirs = [(path, line) for path, line in frames if set(path.parts).isdisjoint(_OWN_PACKAGES)]
    own_files = [(path, line) for path, line in theirs if path == theirs[0][0]]
    return "".join(f" (at {printable(path.name)}:{line})" for path, line in own_files[-1:])
