"""A scenario's keys: how they may be spelled, how one is set, and what is wrong with one."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from os import PathLike, fspath
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from skylease_data.frames import is_frame
from skylease_data.text import printable
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.schema import Scenario

BASE = "base"
"""The key that names a scenario to start from. Loading removes it, so the schema lacks it."""

# The tables that can give one thing in two ways. `*` stands for any item of a list.
_TWO_WAYS = {
    "sites.*": {"position_m", "lonlat"},
    "depots.*": {"position_m", "lonlat"},
    "cells_on_wheels.*": {"position_m", "lonlat"},
    "crowds.*": {"centre_m", "lonlat"},
    "fleet": {"positions_m", "lonlats"},
    "weather": {"wind_mps", "file"},
}


def spelling(key: str) -> str:
    """A dotted key as the schema spells it. The names of a plug-in's options stay as they are."""
    table, dot, rest = key.partition(".")
    table = "_".join(table.lower().replace("-", " ").split())
    return table + dot + (rest.strip() if _holds_options(table) or not dot else spelling(rest))


def tidy(value: Any, origin: str, respell: bool = True) -> Any:
    """A copy made of what TOML has, with every key in the schema's spelling."""
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "tolist") and not isinstance(value, type):  # Notebooks hand over NumPy's.
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [tidy(each, origin, respell) for each in value]
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, each in value.items():
        if (name := spelling(str(key)) if respell else str(key)) in table:
            raise InputError(f"{origin}: {printable(str(key))}: given twice")
        respell_within = respell and not _holds_options(name)
        table[name] = each if _is_traffic(name, each) else tidy(each, origin, respell_within)
    return table


def assign(raw: dict[str, Any], key: str, value: object, origin: str) -> None:
    """Set a dotted key, which is already in the schema's spelling."""
    *tables, leaf = names = key.split(".")
    node: Any = raw
    try:
        if not _is_traffic(leaf, value):
            value = tidy(value, origin, respell=not any(map(_holds_options, names)))
        for name in tables:
            node = node[int(name)] if isinstance(node, list) else node.setdefault(name, {})
        node[int(leaf) if isinstance(node, list) else leaf] = value
    except RecursionError:
        raise InputError(f"{origin}: the value is nested too deep") from None
    except IndexError:
        hint = f"that list has {len(node)}, and they are numbered from 0"
        raise InputError(f"{origin}: the scenario has no such key; {hint}") from None
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{origin}: the scenario has no such key") from None


def drop_other_way(raw: dict[str, Any], key: str) -> None:
    """Before a dotted key is set, remove any that says the same thing in another way."""
    *tables, leaf = key.split(".")
    ways = _TWO_WAYS.get(".".join("*" if name.isdecimal() else name for name in tables), set())
    if leaf not in ways:
        return
    node: Any = raw
    with suppress(AttributeError, LookupError, TypeError, ValueError):  # It is reported later.
        for name in tables:
            node = node[int(name) if isinstance(node, list) else name]
        for other in ways - {leaf}:
            node.pop(other, None)


def table_of(raw: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The table that holds a key, or an empty one, and the key's name within it."""
    *tables, leaf = key.split(".")
    table: object = raw
    for name in tables:
        items = numbered(table) if isinstance(table, list) else table
        table = items.get(name) if isinstance(items, dict) else None
    return table if isinstance(table, dict) else {}, leaf


def numbered(value: object) -> dict[str, Any]:
    """A list as a table whose keys are the items' numbers. Any other value has no items."""
    return {str(n): item for n, item in enumerate(value)} if isinstance(value, list) else {}


def value_at(raw: dict[str, Any], key: str) -> Any:
    table, leaf = table_of(raw, key)
    return table.get(leaf)


def is_within(key: str, table: str) -> bool:
    """Whether a dotted key is `table` itself, or lies inside it at any depth."""
    return f"{key}.".startswith(f"{table}.")


def explain(
    error: ErrorDetails,
    origin_of: Callable[[str], str],
    changes: Mapping[str, str],
    options: Iterable[str],
) -> str:
    """A message for one error, which names the change or else the file that gave the key.

    `changes` says where each changed key came from. `options` are the plug-ins' own keys.
    """
    dotted = ".".join(map(str, error["loc"]))
    key, origin = printable(dotted), origin_of(dotted)
    changed = [each for each in changes if key and is_within(each, key)]
    cause = cause_of(error)
    if error["type"] == "extra_forbidden":
        near = _near(error["loc"], changed[0] if changed else key, options)
        cause = "unknown key" + f"; did you mean {' or '.join(near)}?" * bool(near)
    elif error["type"] == "tuple_type" and isinstance(error["input"], dict):
        cause = f"should be a list, not a table; for a list of tables, head each with [[{key}]]"
    if changed:
        return f"{changes[changed[0]]}: {cause}"
    return f"{origin}: {key}: {cause}" if key else f"{origin}: {cause}"


def cause_of(error: ErrorDetails) -> str:
    """What is wrong with a value, in a scenario's words."""
    if error["type"] == "missing":
        return "missing"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = cause.replace("a valid tuple", "a list").replace("a valid dictionary", "a table")
    if error["type"] == "value_error":
        return cause
    return f"{cause}, not {printable(repr(error['input']), 60)}"


def _holds_options(name: str) -> bool:
    return name.endswith("_options")


def _is_traffic(name: str, value: object) -> bool:
    """A pandas Series of traffic must keep its times, which a list would lose."""
    return name == "traffic" and is_frame(value)


def _near(location: tuple[int | str, ...], given: str, options: Iterable[str]) -> list[str]:
    """What an unknown key may have meant: its name in another table, or else a name like it."""
    *table, name = ["0" if isinstance(part, int) else part for part in location]
    rest = given.split(".")[len(location) :]
    keys = [[BASE], *_keys(Scenario), *(option.split(".") for option in options)]
    elsewhere = [key for key in keys if key[-1] == name]
    if not elsewhere:
        if like := get_close_matches(name, [k[-1] for k in keys if k[:-1] == table], n=1):
            return like
        like = get_close_matches(name, [key[-1] for key in keys], n=1, cutoff=0.7)
        elsewhere = [key for key in keys if key[-1] in like]
    shortest = min(map(len, elsewhere), default=0)
    return [printable(".".join(key + rest)) for key in elsewhere if len(key) == shortest]


def _keys(model: type[BaseModel]) -> Iterator[list[str]]:
    """Every key within a table. A list of tables stands for its first."""
    for name, field in model.model_fields.items():
        yield [name]
        path = [name, "0"] if get_origin(field.annotation) is tuple else [name]
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from (path + key for key in _keys(kind))
