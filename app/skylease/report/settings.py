"""A resolved scenario as text: the file that repeats a run, and the keys that tell runs apart."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from skylease.report.paths import unflattened
from skylease_orchestrator.scenario.load import parse_value
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.units import count


def as_toml(scenario: Mapping[str, Any]) -> str:
    """TOML has no null, so a key without a value is left to its default."""
    return "\n".join(_table(_portable(scenario), "")).strip() + "\n"


def differing(scenarios: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """Each key, as `--set` spells it, whose value is not the same in all. A key may be absent."""
    rows = dict(_rows([_portable(_completed(scenario)) for scenario in scenarios], ""))
    return {
        key: [_shown(value) for value in values]
        for key, values in rows.items()
        if any(value != values[0] for value in values)
    }


def typed(value: object) -> str:
    """A value of a sweep's grid, as `--grid` takes it."""
    is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w.:-]*", value)
    if is_word and parse_value(str(value)) == value:
        return str(value)
    return _value(unflattened(value))


def _portable(scenario: Mapping[str, Any]) -> Mapping[str, Any]:
    """Without the author's folder, which a reader lacks. A file's own folder is the default."""
    return {key: value for key, value in scenario.items() if key != "plugin_path"}


def _completed(scenario: Mapping[str, Any]) -> Mapping[str, Any]:
    """An earlier release lacked some keys, and behaved as their defaults do."""
    try:
        checked = Scenario.model_validate(scenario)
    except ValidationError:  # A later release may have keys that this one lacks.
        return scenario
    # A dump leaves these out while they are at their defaults.
    tables = "airspace", "weather", "costs", "backhaul"
    keys = checked.model_dump(mode="json")
    keys["fleet"]["reserve"] = checked.fleet.reserve
    keys["station"]["position_error_m"] = checked.station.position_error_m
    return keys | {name: getattr(checked, name).model_dump(mode="json") for name in tables}


def _table(table: Mapping[str, Any], path: str) -> Iterator[str]:
    nested = {key: value for key, value in table.items() if _is_tables(value) or _is_table(value)}
    for key, value in table.items():
        if value is not None and key not in nested:
            yield f"{_key(key)} = {_value(value)}"
    for key, value in nested.items():
        name = f"{path}{_key(key)}"
        for each in value if _is_tables(value) else [value]:
            yield f"\n[[{name}]]" if _is_tables(value) else f"\n[{name}]"
            yield from _table(each, f"{name}.")


def _rows(values: Sequence[Any], path: str) -> Iterator[tuple[str, Sequence[Any]]]:
    """Each key with its values. Lists of tables are compared row by row if they are as long."""
    if all(map(_is_tables, values)) and len(set(map(len, values))) == 1:
        values = [dict(enumerate(rows)) for rows in values]
    if all(isinstance(value, dict) or value is None for value in values):
        for key in dict.fromkeys(key for table in values for key in table or ()):
            name = f"{path}.{key}" if path else key
            yield from _rows([(table or {}).get(key) for table in values], name)
    else:
        yield path, values


def _is_table(value: object) -> bool:
    return isinstance(value, dict) and bool(value)


def _is_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {_value(each)}" for key, each in value.items() if each is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        short = f"{value:g}"
        return short if "e" in short and float(short) == value else repr(value)
    # JSON's strings are TOML's, but for the one control character that JSON leaves as it is.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _shown(value: Any) -> str:
    if value is None or value == []:
        return "not set"
    if _is_tables(value):
        return count(len(value), "entry", "entries")
    return value if isinstance(value, str) else re.sub(r"(?<=\d)\.0\b", "", _value(value))
