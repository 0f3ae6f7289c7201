"""Reshapes messages to fit the small part of JSON Schema that Foxglove and Lichtblick can read.

Their parser wants one plain `type` for every field, `properties` on every object, and no array
directly inside another. So:

    a map                      [{"key": ..., "value": ...}, ...]
    a list inside a list       {"items": [...]}
    a tuple of several types   {"item0": ..., "item1": ...}
    a field that is null       is left out, and a null object in a list is {}
    any other choice of types  text
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

Schema = dict[str, Any]

_SCALARS = ("boolean", "integer", "number", "string")


class FlatSchema(NamedTuple):
    schema: Schema
    fit: Callable[[Any], Any]
    """Turns a value of the original schema into one of this."""


def flat_schema(schema: Schema) -> FlatSchema:
    """For a schema as pydantic writes it."""
    return _SchemaFlattener(schema.get("$defs", {})).flatten(schema)


def record(fields: dict[str, FlatSchema]) -> FlatSchema:
    def fit(value: dict[str, Any] | None) -> dict[str, Any]:
        given = (value or {}).items()
        return {name: fields[name].fit(each) for name, each in given if each is not None}

    properties = {name: field.schema for name, field in fields.items()}
    return FlatSchema({"type": "object", "properties": properties}, fit)


def scalar(type_: str) -> FlatSchema:
    return FlatSchema({"type": type_}, lambda value: value)


_TEXT = FlatSchema({"type": "string"}, lambda v: v if isinstance(v, str) else json.dumps(v))


class _SchemaFlattener:
    def __init__(self, models: dict[str, Schema]) -> None:
        self._models = models

    def flatten(self, schema: Schema, in_list: bool = False) -> FlatSchema:
        plain, fit = self._bare(schema, in_list)
        about = {"description": schema["description"]} if "description" in schema else {}
        return FlatSchema(plain | about, fit)

    def _bare(self, schema: Schema, in_list: bool) -> FlatSchema:
        match schema:
            case {"$ref": reference}:
                # Without the model itself, so that one that holds its own kind comes to an end.
                others = dict(self._models)
                return _SchemaFlattener(others).flatten(
                    others.pop(reference.rpartition("/")[2], {})
                )
            case {"anyOf": [option, {"type": "null"}]}:
                flat = self.flatten(option)
                return flat if not in_list or flat.schema["type"] == "object" else _TEXT
            case {"type": "object", "properties": fields}:
                return record({name: self.flatten(field) for name, field in fields.items()})
            case {"type": "object", "additionalProperties": dict(values)}:
                return _pairs(self.flatten(values))
            case {"type": "object", "patternProperties": patterns} if len(patterns) == 1:
                [values] = patterns.values()
                return _pairs(self.flatten(values))
            case {"prefixItems": places} if any(place != places[0] for place in places):
                return _numbered([self.flatten(place) for place in places])
            case {"prefixItems": [item, *_]} | {"type": "array", "items": item}:
                return _list(self.flatten(item, in_list=True))
            case {"type": type_} if type_ in _SCALARS:
                return scalar(type_)
        return _TEXT


def _list(item: FlatSchema) -> FlatSchema:
    if item.schema["type"] == "array":
        box = record({"items": item})
        item = FlatSchema(box.schema, lambda value: box.fit({"items": value}))
    schema = {"type": "array", "items": item.schema}
    return FlatSchema(schema, lambda values: [item.fit(value) for value in values])


def _pairs(value: FlatSchema) -> FlatSchema:
    schema, fit = _list(record({"key": scalar("string"), "value": value}))
    return FlatSchema(schema, lambda found: fit([{"key": k, "value": v} for k, v in found.items()]))


def _numbered(places: list[FlatSchema]) -> FlatSchema:
    names = [f"item{number}" for number in range(len(places))]
    schema, fit = record(dict(zip(names, places, strict=True)))
    return FlatSchema(schema, lambda values: fit(values and dict(zip(names, values, strict=True))))
