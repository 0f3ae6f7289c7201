"""What every class that users may replace has in common: settings, and rules for its results."""

import math
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

LARGEST = 1e30
"""The largest number that a message can carry."""

Check = Callable[..., object]
"""Takes a method's result and then its arguments. Gives the result back, or raises `FlawError`."""

_Method = TypeVar("_Method", bound=Callable[..., object])


class Plugin:
    options: Mapping[str, Any] = MappingProxyType({})
    """The scenario's settings for this class, which are in place before `__init__` runs.

    A class that lists its defaults here takes those names and no others.
    """

    _set_by_init: ClassVar[tuple[str, ...]] = ()
    """Attributes that the testbed needs. They are missing if `super().__init__` was not called."""

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Raise ValueError for settings that the class cannot take. Called as a scenario loads."""
        defaults = defaults_of(cls)
        for name, value in options.items() if defaults else ():
            if name not in defaults:
                near = get_close_matches(name, defaults, n=1)
                hint = f"did you mean {near[0]}?" if near else f"it has {', '.join(defaults)}"
                raise ValueError(f"{cls.__name__} has no option {name!r}; {hint}")
            if isinstance(defaults[name], int | float) and not isinstance(
                value, int | float | None
            ):
                raise ValueError(f"{name} should be like {defaults[name]!r}, not {value!r}")


def defaults_of(cls: type[Plugin]) -> Mapping[str, Any]:
    """A class from before there were settings may use the name `options` for something else."""
    return cls.options if isinstance(cls.options, Mapping) else {}


class FlawError(Exception):
    """A result that breaks its method's rule. Its text follows "Class.method returned"."""

    def __init__(self, value: object, rule: str, field: str = "") -> None:
        shown = " ".join(str(value if isinstance(value, float) else repr(value)).split())
        shown = shown if len(shown) <= 200 else f"{shown[:200]}…"
        super().__init__(f"{f'{field}=' if field else ''}{shown}, which {rule}")


def returns(check: Check) -> Callable[[_Method], _Method]:
    """Marks a method that the testbed calls. In a user's subclass, each call is then checked."""

    def mark(method: _Method) -> _Method:
        vars(method)["check"] = check
        return method

    return mark


def checks_of(cls: type) -> dict[str, Check]:
    """The marked methods of a class and of its base classes."""
    return {
        name: vars(member)["check"]
        for ancestor in reversed(cls.__mro__)
        for name, member in vars(ancestor).items()
        if callable(member) and "check" in getattr(member, "__dict__", ())
    }


def anything(value: object, /, *_: object, **__: object) -> object:
    return value


def number(value: Any, least: float = -LARGEST, most: float = LARGEST, field: str = "") -> float:
    try:
        finite = math.isfinite(value)
    except (TypeError, ValueError, OverflowError):
        raise FlawError(value, "is of the wrong type: it should be a number", field) from None
    if not finite:
        raise FlawError(float(value), "is not finite", field)
    if not least <= value <= most:
        limit = f"at least {least:g}" if value < least else f"at most {most:g}"
        raise FlawError(float(value), f"is out of range: it should be {limit}", field)
    return float(value)


def instance(value: object, kind: type, *, or_none: bool = False) -> None:
    if not (isinstance(value, kind) or (or_none and value is None)):
        article = "an" if kind.__name__[0] in "AEIOUaeiou" else "a"
        wanted = f"{article} {kind.__name__}{' or None' * or_none}"
        raise FlawError(value, f"is of the wrong type: it should be {wanted}")
