"""Writes messages in the formats that other tools read."""

import csv
import json
import re
from collections.abc import Callable, Iterable
from io import StringIO
from typing import Any, BinaryIO

from skylease_orchestrator.data.text import csv_cell
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.trace.lines import content
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.catalog import BODIES
from skylease_protocol.messages.observation import Fault
from skylease_protocol.names import BUS, OBSERVERS, ORCHESTRATOR, UAVS, Role, role_of

_CSV_COLUMNS = "seq", "time_s", "type", "sender", "to", "round", "body"
# Mermaid's default limits are 500 edges and 50,000 characters.
_MOST_ARROWS = 500
# The fields that fit on an arrow. Other types show all of theirs.
_ON_ARROWS = {
    "acquire": ("ticket",),
    "queued": ("ahead",),
    "grant": ("token",),
    "request": ("demand_bits",),
    "award": ("power_w", "payment"),
    "confirm": ("through_s",),
    "settle": ("status", "payment"),
    "receipt": ("payment",),
    "telemetry": ("state", "battery_j"),
    "load": ("state", "load_bps"),
}
CONVERSATION = tuple(
    name
    for name, body in BODIES.items()
    if body.__module__.endswith((".lock", ".hiring", ".service")) or body is Fault
)
"""The types that a diagram shows unless others are asked for."""


def json_line(entry: Entry) -> str:
    return json.dumps(entry.as_json(), separators=(",", ":"))


def write_jsonl(header: Header, entries: Iterable[Entry], out: BinaryIO) -> None:
    for entry in entries:
        out.write(f"{json_line(entry)}\n".encode())


def write_csv(header: Header, entries: Iterable[Entry], out: BinaryIO) -> None:
    """The body is one cell of JSON, so every type shares the same columns."""

    def write(cells: Iterable[object]) -> None:
        row = StringIO()
        csv.writer(row, lineterminator="\n").writerow(
            csv_cell(cell) if isinstance(cell, str) else cell for cell in cells
        )
        out.write(row.getvalue().encode())

    write(_CSV_COLUMNS)
    for entry in entries:
        record = entry.as_json()
        record["body"] = json.dumps(record["body"], separators=(",", ":"))
        write(record[column] for column in _CSV_COLUMNS)


def write_mermaid(header: Header, entries: Iterable[Entry], out: BinaryIO) -> None:
    """A sequence diagram. What is said to observers becomes a note over its sender."""
    lanes: dict[str, str] = {}

    def lane(name: str) -> str:
        return lanes.setdefault(name, f"p{len(lanes) + 1}")

    steps: list[str] = []
    for entry in entries:
        message, sender = entry.message, lane(entry.message.sender)
        if len(steps) == _MOST_ARROWS:
            cut = f"Cut at {_MOST_ARROWS} messages. Go on with --since {entry.time_s:.3f}"
            steps.append(f"Note over {sender}: {cut}")
            break
        fields = content(message.body, *_ON_ARROWS.get(message.type, ()))[:60]
        words = f"{entry.time_s:.1f} s", message.type, message.round, fields and f"({fields})"
        text = _mermaid_text(" ".join(filter(None, words)))
        if message.to == OBSERVERS:
            steps.append(f"Note over {sender}: {text}")
        else:
            steps.append(f"{sender}->>{lane(message.to)}: {text}")
    order = [BUS, ORCHESTRATOR, Role.LOCK, Role.STATION, UAVS, Role.UAV]
    place: dict[str, int] = {kind: index for index, kind in enumerate(order)}
    names = sorted(lanes, key=lambda n: (place.get(role_of(n) or n, len(order)), len(n), n))
    rows = [f"participant {lanes[name]} as {name}" for name in names] + steps
    out.write("".join(["sequenceDiagram\n", *(f"    {row}\n" for row in rows)]).encode())


def _mermaid_text(text: str) -> str:
    """Anything that Mermaid could take for syntax or markup becomes a numbered entity."""
    return re.sub(r"[^\w .,:()/+-]", lambda found: f"#{ord(found[0])};", text)


def write_mcap(header: Header, entries: Iterable[Entry], out: BinaryIO) -> None:
    """A topic and a JSON Schema for each type. Times are scenario time, from 0."""
    try:
        from mcap.writer import Writer
    except ImportError:
        raise InputError("--format mcap needs an extra: pip install 'skylease[mcap]'") from None

    writer = Writer(_Counting(out))  # type: ignore[arg-type]
    writer.start(library=f"skylease {header.skylease}")
    writer.add_metadata("skylease", {"header": header.model_dump_json()})
    channels: dict[str, int] = {}
    for entry in entries:
        if (name := entry.message.type) not in channels:
            schema = json.dumps(_schema(name)).encode()
            schema_id = writer.register_schema(f"skylease.{name}", "jsonschema", schema)
            channels[name] = writer.register_channel(f"/{name}", "json", schema_id)
        writer.add_message(
            channels[name],
            log_time=_nanoseconds(entry.time_s),
            publish_time=_nanoseconds(entry.message.sent_s),
            sequence=entry.seq % 2**32,
            data=json_line(entry).encode(),
        )
    writer.finish()  # type: ignore[no-untyped-call]


class _Counting:
    """The MCAP writer asks for its position, which a pipe cannot tell."""

    def __init__(self, out: BinaryIO) -> None:
        self._out, self._written = out, 0
        self.flush = out.flush

    def write(self, data: bytes) -> None:
        self._written += self._out.write(data)

    def tell(self) -> int:
        return self._written


def _nanoseconds(time_s: float) -> int:
    return min(round(time_s * 1e9), 2**64 - 1)


def _schema(name: str) -> dict[str, Any]:
    """The schema of an exported message, in the plain subset that viewers such as Foxglove read."""
    body = BODIES[name].model_json_schema()
    text = {"type": "string"}
    properties = {
        "seq": {"type": "integer"},
        "time_s": {"type": "number"},
        "type": text,
        "sender": text,
        "round": {"oneOf": [text, {"type": "null"}]},
        "body": _plain(body, body.get("$defs", {})),
        "to": text,
    }
    return {"type": "object", "properties": properties, "required": list(properties)}


def _plain(schema: dict[str, Any], models: dict[str, Any]) -> dict[str, Any]:
    """With references filled in, and tuples as arrays. An export leaves out what is None."""
    schema = {key: value for key, value in schema.items() if key not in ("$defs", "default")}
    if reference := schema.pop("$ref", None):
        return _plain(models[reference.rpartition("/")[2]] | schema, models)
    if options := schema.pop("anyOf", None):
        schema["oneOf"] = [_plain(option, models) for option in options]
    if places := schema.pop("prefixItems", None):
        schema["items"] = places[0] if all(each == places[0] for each in places) else {}
    if schema.get("items"):
        schema["items"] = _plain(schema["items"], models)
    for key, field in schema.get("properties", {}).items():
        field = _plain(field, models)
        if len(options := field.get("oneOf", ())) == 2 and options[1] == {"type": "null"}:
            field = options[0] | {k: v for k, v in field.items() if k != "oneOf"}
        schema["properties"] = schema["properties"] | {key: field}
    return schema


WRITERS: dict[str, Callable[[Header, Iterable[Entry], BinaryIO], None]] = {
    "jsonl": write_jsonl,
    "csv": write_csv,
    "mermaid": write_mermaid,
    "mcap": write_mcap,
}
