"""Reads a scenario from a TOML file, a dict or by name, with changes to its keys."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from skylease_data.text import printable
from skylease_models.base.plugin import Plugin
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.keys import (
    BASE,
    assign,
    drop_other_way,
    explain,
    is_within,
    spelling,
    table_of,
    value_at,
)
from skylease_orchestrator.scenario.kinds import PluginKind, kinds_for
from skylease_orchestrator.scenario.merge import MergedLayers
from skylease_orchestrator.scenario.plugins import Plugins, name_of
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.sources import ScenarioLayer, read_layers

Source = str | PathLike[str] | Mapping[str, Any]
"""A built-in scenario's name, a TOML file, or a dict of what such a file would hold."""

DEFAULT = "stadium"

PATH_KEYS = (
    "data.traffic",
    "data.places",
    "data.stations",
    "city.topology",
    "radio.buildings",
    "airspace.zones",
    "weather.file",
    "plugin_path",
)
_MOST_ERRORS = 5


def load_scenario(
    source: Source = DEFAULT,
    changes: Mapping[str, object] | None = None,
    *,
    given_as: str = "--set",
    compared: Collection[str] = (),
) -> Scenario:
    """A checked scenario, with absolute paths. `changes` maps keys such as `fleet.uavs` to values.

    A path in a file is relative to the file, and any other to the working directory. Messages put
    `given_as` before a changed key. `compared` has the keys that a sweep varies. For a plug-in
    among them, options that it does not take are dropped, since they may be meant for another.
    """
    changes = {spelling(str(key)): value for key, value in (changes or {}).items()}
    origins = {key: f"{given_as} {printable(key)}" for key in changes}
    changed_base = None
    if BASE in changes:
        changed_base = ScenarioLayer({}, origins[BASE])
        assign(changed_base.keys, BASE, changes.pop(BASE), origins[BASE])
    merged = MergedLayers(read_layers(source, changed_base))
    raw = merged.keys
    replaced = [kind for kind in _kinds(raw) if kind.key in changes and value_at(raw, kind.key)]
    for key in changes:
        drop_other_way(raw, key)
    for key, value in changes.items():
        assign(raw, key, value, origins[key])
    classes = _name_classes(raw)
    if "plugin_path" not in changes:
        merged.choose_plugin_path()
    _resolve_paths(merged, origins)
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
        problems = [
            explain(e, merged.origin_of, origins, options) for e in error.errors()[:_MOST_ERRORS]
        ]
        raise InputError("\n".join(problems)) from None
    try:
        Plugins.of(scenario).check(scenario)
    except InputError as error:
        key = re.split("[: ]", str(error))[0]  # Each of these messages begins with its key.
        raise InputError(f"{merged.origin_of(key)}: {error}") from None
    return scenario


def options_changed(kind: PluginKind[Any], changes: Mapping[str, object]) -> set[str]:
    """The names of the options that these changes give to one kind of plug-in."""
    raw: dict[str, Any] = {}
    for key, value in changes.items():
        if is_within(key := spelling(key), kind.options_key):
            assign(raw, key, value, key)
    return set(options) if isinstance(options := value_at(raw, kind.options_key), dict) else set()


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


def _kinds(raw: dict[str, Any]) -> list[PluginKind[Any]]:
    return kinds_for(raw.get("operators"))


def _name_classes(raw: dict[str, Any]) -> dict[str, type]:
    """Put a name in the place of each plug-in that was given as a class."""
    classes: dict[str, type] = {}
    for kind in _kinds(raw):
        table, leaf = table_of(raw, kind.key)
        if isinstance(given := table.get(leaf), type):
            name = name_of(given)
            while classes.setdefault(name, given) is not given:  # One function may make several.
                name += "_"
            table[leaf] = name
        elif isinstance(given, Plugin):
            raise InputError(f"{kind.key}: give the class {type(given).__name__}, not an instance")
    return classes


def _options_taken(
    raw: dict[str, Any], classes: Mapping[str, type]
) -> dict[PluginKind[Any], tuple[str, ...]]:
    """The options of each plug-in that is named, if it lists them. A bad name fails later."""
    names = {
        kind: value_at(raw, kind.key)
        for kind in _kinds(raw)
        if isinstance(value_at(raw, kind.key), str)
    }
    folder = raw.get("plugin_path")
    plugins = Plugins(tuple(names.values()), folder if isinstance(folder, str) else None, classes)
    taken = {}
    for kind, name in names.items():
        with suppress(InputError):
            if (listed := plugins.option_names(kind, name)) is not None:
                taken[kind] = listed
    return taken


def _keep_options(raw: dict[str, Any], kind: PluginKind[Any], names: Collection[str]) -> None:
    table, leaf = table_of(raw, kind.options_key)
    if isinstance(options := table.get(leaf), dict):
        table[leaf] = {name: value for name, value in options.items() if name in names}


def _resolve_paths(merged: MergedLayers, changes: Mapping[str, str]) -> None:
    """Make each path absolute. `changes` says where each changed key came from."""
    for key in PATH_KEYS:
        table, leaf = table_of(merged.keys, key)
        if isinstance(given := table.get(leaf), str):
            changed = [ScenarioLayer({}, changes[each]) for each in changes if is_within(key, each)]
            layer = (changed or merged.layers_of(key))[0]
            field = changes.get(key, f"{layer.origin}: {key}")
            table[leaf] = _existing(layer.folder, given, field)


def _existing(folder: Path, given: str, field: str) -> str:
    try:
        return str((folder / Path(given).expanduser()).resolve(strict=True))
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{field}: {printable(str(folder / given), 500)}: {cause}") from None
