"""Reads a scenario from a TOML file, a dict or by name, with changes to its keys."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from skylease_data.text import printable, read_text
from skylease_models.base.plugin import Plugin
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.keys import assign, explain, spelling, tidy
from skylease_orchestrator.scenario.kinds import KINDS, PluginKind
from skylease_orchestrator.scenario.plugins import Plugins, name_of
from skylease_orchestrator.scenario.schema import FORMAT, Scenario

Source = str | PathLike[str] | Mapping[str, Any]
"""A built-in scenario's name, a TOML file, or a dict of what such a file would hold."""

DEFAULT = "stadium"
MAX_BYTES = 2_000_000

_BUILTIN = Path(__file__).with_name("builtin")
_PATHS = (
    "data.traffic",
    "data.places",
    "data.stations",
    "city.topology",
    "radio.buildings",
    "plugin_path",
)
_MOST_ERRORS = 5


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_scenario(
    source: Source = DEFAULT,
    changes: Mapping[str, object] | None = None,
    *,
    given_as: str = "--set",
    compared: Collection[str] = (),
) -> Scenario:
    """A checked scenario, with absolute paths. `changes` maps keys such as `fleet.uavs` to values.

    A path in a file is relative to the file, and any other to the working directory. Messages put
    `given_as` before a changed key. `compared` has the keys that a sweep varies: a plug-in among
    them is spared the options that it does not take, since they may be a rival's.
    """
    raw, origin, folder = _open(source)
    changes = {spelling(str(key)): value for key, value in (changes or {}).items()}
    replaced = [kind for kind in KINDS if kind.key in changes and _at(raw, kind.key)]
    origins = {key: f"{given_as} {printable(key)}" for key in changes}
    for key, value in changes.items():
        assign(raw, key, value, origins[key])
    classes = _name_classes(raw)
    for key in _PATHS:
        table, leaf = _table_of(raw, key)
        if isinstance(table.get(leaf), str):
            base = Path() if key in changes else folder
            table[leaf] = _existing(base, table[leaf], f"{origin}: {key}")
    taken = _options_taken(raw, classes)
    for kind, names in taken.items():
        if kind.key in compared:
            _keep_options(raw, kind, names)
        elif kind in replaced:  # The scenario's own options were for the class that it named.
            _keep_options(raw, kind, {*names, *options_changed(kind, changes)})
    try:
        scenario = Scenario.model_validate(raw).with_classes(classes)
    except ValidationError as error:
        options = [f"{kind.options_key}.{name}" for kind, names in taken.items() for name in names]
        problems = [explain(e, origin, origins, options) for e in error.errors()[:_MOST_ERRORS]]
        raise InputError("\n".join(problems)) from None
    try:
        Plugins.of(scenario).check(scenario)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return scenario


def options_changed(kind: PluginKind[Any], changes: Mapping[str, object]) -> set[str]:
    """The names of the options that these changes give to one kind of plug-in."""
    raw: dict[str, Any] = {}
    for key, value in changes.items():
        if f"{(key := spelling(key))}.".startswith(f"{kind.options_key}."):
            assign(raw, key, value, key)
    return set(options) if isinstance(options := _at(raw, kind.options_key), dict) else set()


def parse_changes(settings: Iterable[str], seed: int | None = None) -> dict[str, object]:
    """The meaning of `--set key=value` and `--seed`."""
    changes: dict[str, object] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {printable(setting)}: expected key=value")
        changes[key.strip()] = parse_value(text)
    return changes if seed is None else changes | {"seed": seed}


def parse_value(text: str) -> object:
    """A TOML value, or else the text itself, so that names need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def _open(source: Source) -> tuple[dict[str, Any], str, Path]:
    """The scenario's keys, what messages call it, and the folder that its paths start from."""
    if isinstance(source, Mapping):
        raw: dict[str, Any] = {}
        for key, value in source.items():
            assign(raw, spelling(str(key)), value, "scenario")
        return raw, "scenario", Path()
    if not isinstance(source, str | PathLike):
        raise InputError(f"a scenario is a name, a file or a dict, not {source!r:.60}")
    builtin = str(source) in builtin_names() and not Path(source).is_file()
    path = _BUILTIN / f"{source}.toml" if builtin else Path(source)
    origin = printable(str(source), 500)
    raw = {"name": path.stem or "scenario"} | _read(path, origin)
    if not builtin:
        raw.setdefault("plugin_path", ".")
    return raw, origin, path.parent


def _read(path: Path, origin: str) -> dict[str, Any]:
    if not path.exists():
        names = ", ".join(builtin_names())
        raise InputError(f"{origin}: no such file, and the built-in scenarios are {names}")
    text = "\n".join(read_text(path, max_bytes=MAX_BYTES).splitlines())
    try:
        raw: dict[str, Any] = tidy(tomllib.loads(text), origin)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: not valid TOML: {printable(str(error))}") from None
    if type(version := raw.get("format")) is int and version > FORMAT:
        raise InputError(f"{origin}: format {version} needs a newer Skylease; this reads {FORMAT}")
    return raw


def _table_of(raw: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """The table that holds a key, or an empty one, and the key's name within it."""
    *tables, leaf = key.split(".")
    table = raw.get(tables[0]) if tables else raw
    return table if isinstance(table, dict) else {}, leaf


def _name_classes(raw: dict[str, Any]) -> dict[str, type]:
    """Put a name in the place of each plug-in that was given as a class."""
    classes = {}
    for kind in KINDS:
        table, leaf = _table_of(raw, kind.key)
        if isinstance(given := table.get(leaf), type):
            table[leaf] = name_of(given)
            classes[table[leaf]] = given
        elif isinstance(given, Plugin):
            raise InputError(f"{kind.key}: give the class {type(given).__name__}, not an instance")
    return classes


def _options_taken(
    raw: dict[str, Any], classes: Mapping[str, type]
) -> dict[PluginKind[Any], tuple[str, ...]]:
    """The options of each plug-in that is named, if it lists them. A bad name is told later."""
    names = {kind: _at(raw, kind.key) for kind in KINDS if isinstance(_at(raw, kind.key), str)}
    folder = raw.get("plugin_path")
    plugins = Plugins(tuple(names.values()), folder if isinstance(folder, str) else None, classes)
    taken = {}
    for kind, name in names.items():
        with suppress(InputError):
            if (listed := plugins.option_names(kind, name)) is not None:
                taken[kind] = listed
    return taken


def _keep_options(raw: dict[str, Any], kind: PluginKind[Any], names: Collection[str]) -> None:
    table, leaf = _table_of(raw, kind.options_key)
    if isinstance(options := table.get(leaf), dict):
        table[leaf] = {name: value for name, value in options.items() if name in names}


def _at(raw: dict[str, Any], key: str) -> Any:
    table, leaf = _table_of(raw, key)
    return table.get(leaf)


def _existing(base: Path, given: str, field: str) -> str:
    try:
        return str((base / Path(given).expanduser()).resolve(strict=True))
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{field}: {printable(str(base / given), 500)}: {cause}") from None
