"""Reads a scenario from a TOML file or by name, with changes from the command line."""

import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from skylease_orchestrator.data.text import printable, read_text
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import FORMAT, Scenario

DEFAULT = "stadium"
MAX_BYTES = 2_000_000

_BUILTIN = Path(__file__).with_name("builtin")
_PATHS = ("data.traffic", "data.places", "data.stations", "city.topology", "plugin_path")
_MOST_ERRORS = 5


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_scenario(
    source: str | Path = DEFAULT, changes: Mapping[str, object] | None = None
) -> Scenario:
    """A checked scenario, with absolute paths. `changes` maps keys such as `fleet.uavs` to values.

    A path in the file is relative to the file, and one in `changes` to the working directory.
    """
    builtin = str(source) in builtin_names() and not Path(source).is_file()
    path = _BUILTIN / f"{source}.toml" if builtin else Path(source)
    origin, changes = printable(str(source), 500), changes or {}
    raw = {"name": path.stem or "scenario"} | _read(path, origin)
    if not builtin:
        raw.setdefault("plugin_path", ".")
    for key, value in changes.items():
        _assign(raw, key, value)
    for key in _PATHS:
        *tables, leaf = key.split(".")
        table = raw.get(tables[0]) if tables else raw
        if isinstance(table, dict) and isinstance(table.get(leaf), str):
            base = Path() if key in changes else path.parent
            table[leaf] = _existing(base, table[leaf], f"{origin}: {key}")
    try:
        scenario = Scenario.model_validate(raw)
    except ValidationError as error:
        problems = [_explain(each, origin, changes) for each in error.errors()[:_MOST_ERRORS]]
        raise InputError("\n".join(problems)) from None
    try:
        Plugins.of(scenario).check(scenario)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return scenario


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


def _read(path: Path, origin: str) -> dict[str, Any]:
    if not path.exists():
        names = ", ".join(builtin_names())
        raise InputError(f"{origin}: no such file, and the built-in scenarios are {names}")
    text = "\n".join(read_text(path, max_bytes=MAX_BYTES).splitlines())
    try:
        raw: dict[str, Any] = _tidy(tomllib.loads(text), origin)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: not valid TOML: {printable(str(error))}") from None
    if type(version := raw.get("format")) is int and version > FORMAT:
        raise InputError(f"{origin}: format {version} needs a newer Skylease; this reads {FORMAT}")
    return raw


def _tidy(value: Any, origin: str) -> Any:
    """The same value, with every key in the schema's spelling."""
    if isinstance(value, list):
        return [_tidy(each, origin) for each in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, each in value.items():
        if _spelling(key) in table:
            raise InputError(f"{origin}: {printable(key)}: given twice")
        table[_spelling(key)] = _tidy(each, origin)
    return table


def _spelling(key: str) -> str:
    return "_".join(key.lower().replace("-", " ").split())


def _assign(raw: dict[str, Any], key: str, value: object) -> None:
    *tables, leaf = map(_spelling, key.split("."))
    node: Any = raw
    try:
        for name in tables:
            node = node[int(name)] if isinstance(node, list) else node.setdefault(name, {})
        node[int(leaf) if isinstance(node, list) else leaf] = _tidy(value, f"--set {key}")
    except (AttributeError, IndexError, TypeError, ValueError):
        raise InputError(f"--set {printable(key)}: the scenario has no such key") from None


def _existing(base: Path, given: str, field: str) -> str:
    try:
        return str((base / Path(given).expanduser()).resolve(strict=True))
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{field}: {printable(str(base / given), 500)}: {cause}") from None


def _explain(error: ErrorDetails, origin: str, changes: Mapping[str, object]) -> str:
    key = printable(".".join(map(str, error["loc"])))
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = cause.replace("a valid tuple", "a list")
    if error["type"] == "extra_forbidden":
        near = get_close_matches(str(error["loc"][-1]), _keys_at(error["loc"][:-1]), n=1)
        cause = "unknown key" + "".join(f"; did you mean {name}?" for name in near)
    elif error["type"] == "missing":
        cause = "missing"
    elif error["type"] == "tuple_type" and isinstance(error["input"], dict):
        cause = f"should be a list, not a table; for a list of tables, head each with [[{key}]]"
    elif error["type"] != "value_error":
        cause += f", not {printable(repr(error['input']), 60)}"
    changed = [each for each in changes if key and f"{each}.".startswith(f"{key}.")]
    if changed:
        return f"--set {printable(changed[0])}: {cause}"
    return f"{origin}: {key}: {cause}" if key else f"{origin}: {cause}"


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    model: type[BaseModel] = Scenario
    for name in location:
        if isinstance(name, str):
            kind = model.model_fields[name].annotation
            model = next(k for k in (kind, *get_args(kind)) if hasattr(k, "model_fields"))  # type: ignore[assignment]
    return list(model.model_fields)
