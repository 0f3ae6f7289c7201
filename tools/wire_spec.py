"""Writes the wire spec's messages.md, frames.json and schemas/ from the models."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import msgpack
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from skylease_protocol.catalog import BODIES, ROUTES, Route
from skylease_protocol.codec import Envelope, encode
from skylease_protocol.fields import Name, RoundId
from skylease_protocol.names import GROUPS
from wire_examples import examples

FOLDER = Path(__file__).parents[1] / "protocol"

Schema = dict[str, Any]

_PREFACE = """\
# Messages

The fields of every message in the [wire protocol](README.md). `python tools/wire_spec.py` writes
this page from the models.

- A field with no default is required. One whose default is nil may be absent or nil.
- A number lies within ±10³⁰, and "> 0" means at least 10⁻³⁰.
- A count is an integer from 0 to 2⁶³ − 1.
- Text has at most 500 characters. A name is an [agent's name](README.md#names), and a round is
  a [round's id](README.md#frames).
- Bytes are msgpack `bin`. frames.json shows them in hexadecimal.
- Seconds are scenario seconds unless they are called Unix seconds. Money has no named currency.
"""
_SECTIONS = {
    "session": "Session",
    "lockstep": "Lockstep",
    "lock": "Lock",
    "flight": "Flight",
    "hiring": "Hiring",
    "batch": "Batches",
    "operator": "Operators",
    "neighbours": "Neighbours",
    "service": "Service",
    "observation": "Observation",
}
_NUMBERS = {
    (-1e30, 1e30): "number",
    (0, 1e30): "number ≥ 0",
    (1 / 1e30, 1e30): "number > 0",
    (0, 1): "number, 0 to 1",
}
_PATTERNS = {
    TypeAdapter(kind).json_schema()["pattern"]: word
    for kind, word in ((Name, "name"), (RoundId, "round"))
}


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def files() -> dict[str, str]:
    """The text of each generated file, by its path in protocol/."""
    models: dict[str, type] = {"envelope": Envelope, **BODIES}
    schemas = {name: _schema(model) for name, model in models.items()}
    return {
        "messages.md": "\n".join(_page(schemas)),
        "frames.json": _frames(),
        **{f"schemas/{name}.json": _json(each, indent=2) + "\n" for name, each in schemas.items()},
    }


def _schema(model: type) -> Schema:
    schema = TypeAdapter[Any](model).json_schema(schema_generator=_Untitled)
    return {"$schema": _Untitled.schema_dialect, **schema}


def _frames() -> str:
    frames = []
    for message in examples():
        payload = encode(message)
        frame = {"topic": message.to, "message": msgpack.unpackb(payload), "hex": payload.hex()}
        fields = ",\n".join(f"    {_json(key)}: {_json(value)}" for key, value in frame.items())
        frames.append(f"  {{\n{fields}\n  }}")
    return "[\n" + ",\n".join(frames) + "\n]\n"


def _page(schemas: dict[str, Schema]) -> Iterator[str]:
    yield _PREFACE
    yield "## Envelope\n"
    yield from _table(schemas["envelope"])
    for module, title in _SECTIONS.items():
        yield f"## {title}\n"
        for model, route in ROUTES.items():
            if model.__module__.endswith(f".{module}"):
                yield f"### `{route.type}`\n\n{_way(route)}\n"
                yield from _table(schemas[route.type])
    yield "## Parts of messages\n"
    parts = {name: part for s in schemas.values() for name, part in s.get("$defs", {}).items()}
    for name in sorted(parts):
        yield f"### {name}\n"
        yield from _table(parts[name])


def _way(route: Route) -> str:
    def listed(ends: Iterable[str]) -> str:
        return ", ".join(f"`{end}`" if end in GROUPS else end for end in ends)

    in_round = ", in a round" if route.in_round else ""
    return f"*{listed(route.senders)} → {listed(route.receivers)}{in_round}*"


def _table(schema: Schema) -> Iterator[str]:
    yield f"{_prose(schema)}\n"
    if not schema["properties"]:
        return
    yield "| field | type | default | meaning |\n| --- | --- | --- | --- |"
    for name, field in schema["properties"].items():
        default = "" if name in schema.get("required", ()) else _default(field.get("default"))
        yield f"| `{name}` | {_kind(field)} | {default} | {_prose(field)} |"
    yield ""


def _default(value: object) -> str:
    return "nil" if value is None else f"`{_json(value)}`"


def _prose(schema: Schema) -> str:
    return " ".join(schema["description"].split()).replace("|", r"\|").replace("*", r"\*")


def _kind(schema: Schema) -> str:
    match schema:
        case {"$ref": reference}:
            name = reference.rpartition("/")[2]
            return f"[{name}](#{name.lower()})"
        case {"anyOf": choices}:
            return " or ".join(_kind(choice) for choice in choices if choice.get("type") != "null")
        case {"const": value}:
            return f"`{value}`"
        case {"enum": values}:
            return " or ".join(f"`{value}`" for value in values)
        case {"prefixItems": items}:
            kinds = [_kind(item) for item in items]
            return f"{len(kinds)} × {kinds[0]}" if len(set(kinds)) == 1 else f"({', '.join(kinds)})"
        case {"items": item, "maxItems": most}:
            return f"array of {_kind(item)}, at most {most}"
        case {"items": item}:
            return f"array of {_kind(item)}"
        case {"additionalProperties": dict(value)}:
            return _map("text", value, schema)
        case {"patternProperties": values}:
            [(pattern, value)] = values.items()
            return _map(_PATTERNS[pattern], value, schema)
    return _scalar(schema)


def _map(key: str, value: Schema, schema: Schema) -> str:
    most = f", at most {schema['maxProperties']} keys" if "maxProperties" in schema else ""
    return f"map of {key} to {_kind(value)}{most}"


def _scalar(schema: Schema) -> str:
    match schema:
        case {"type": "number", "minimum": least, "maximum": most}:
            return _NUMBERS[least, most]
        case {"type": "integer", "minimum": 0}:
            return "count"
        case {"pattern": pattern} if pattern in _PATTERNS:
            return _PATTERNS[pattern]
        case {"format": "binary"}:
            return "bytes"
        case {"maxLength": 500}:
            return "text"
    return "map" if schema["type"] == "object" else str(schema["type"])


def _json(value: object, indent: int | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, indent=indent, default=bytes.hex)


if __name__ == "__main__":
    texts = files()
    for stale in (FOLDER / "schemas").glob("*.json"):
        stale.unlink()
    for path, text in texts.items():
        (FOLDER / path).write_text(text, encoding="utf-8")
