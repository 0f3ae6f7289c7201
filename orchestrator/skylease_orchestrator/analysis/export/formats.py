"""Writes messages in the formats that other tools read."""

import csv
import json
import re
from collections.abc import Callable, Iterable
from io import StringIO
from typing import BinaryIO

from skylease_data.text import csv_cell
from skylease_orchestrator.analysis.export.mcap_schemas import (
    FlatSchema,
    flat_schema,
    record,
    scalar,
)
from skylease_orchestrator.analysis.text import content
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.catalog import BODIES
from skylease_protocol.messages.observation import Fault, Telemetry
from skylease_protocol.names import BUS, OBSERVERS, ORCHESTRATOR, UAVS, Role, role_of

_CSV_COLUMNS = "seq", "time_s", "type", "sender", "to", "round", "body"
# Mermaid's default limits.
_MOST_ARROWS, _MOST_CHARACTERS = 500, 50_000
_KEPT_FOR_THE_CUT = 200
# The fields that fit on an arrow. Other types show all of theirs.
_ON_ARROWS = {
    "acquire": ("ticket", "lots"),
    "queued": ("ahead",),
    "grant": ("token", "holder"),
    "batch": ("token", "lots"),
    "request": ("demand_bits",),
    "award": ("power_w", "payment"),
    "confirm": ("through_s",),
    "settle": ("status", "payment"),
    "receipt": ("payment",),
    "telemetry": ("state", "phase", "battery_j"),
    "load": ("state", "load_bps"),
}
_CONVERSING = ".lock", ".hiring", ".batch", ".operator", ".service", ".flight"
CONVERSATION = tuple(
    name for name, body in BODIES.items() if body.__module__.endswith(_CONVERSING) or body is Fault
)
"""The types that a diagram shows unless others are asked for."""
MAPPED = ("welcome", "hotspot", "telemetry")
"""The types that have a place on a map."""


def json_line(entry: Entry) -> str:
    return json.dumps(entry.as_json(), separators=(",", ":"))


def write_jsonl(trace: Trace, entries: Iterable[Entry], out: BinaryIO) -> None:
    for entry in entries:
        out.write(f"{json_line(entry)}\n".encode())


def write_csv(trace: Trace, entries: Iterable[Entry], out: BinaryIO) -> None:
    """The body is one cell of JSON, so every type shares the same columns."""

    def write(cells: Iterable[object]) -> None:
        row = StringIO()
        csv.writer(row, lineterminator="\n").writerow(
            csv_cell(cell) if isinstance(cell, str) else cell for cell in cells
        )
        out.write(row.getvalue().encode())

    write(_CSV_COLUMNS)
    for entry in entries:
        fields = entry.as_json()
        fields["body"] = json.dumps(fields["body"], separators=(",", ":"))
        write(fields[column] for column in _CSV_COLUMNS)


def write_mermaid(trace: Trace, entries: Iterable[Entry], out: BinaryIO) -> None:
    """A sequence diagram. What is said to observers becomes a note over its sender."""
    lanes: dict[str, str] = {}
    steps: list[str] = []
    characters_left = _MOST_CHARACTERS - _KEPT_FOR_THE_CUT
    for entry in entries:
        message = entry.message
        ends = [message.sender] if message.to == OBSERVERS else [message.sender, message.to]
        newcomers = (name for name in dict.fromkeys(ends) if name not in lanes)
        added = {name: f"p{number}" for number, name in enumerate(newcomers, len(lanes) + 1)}
        step = _step(entry, [(lanes | added)[name] for name in ends])
        characters_left -= sum(map(_length, [step, *map(_participant, added.items())]))
        if len(steps) == _MOST_ARROWS or characters_left < 0:
            cut = f"Cut at {len(steps)} messages. Go on with --since {entry.time_s:.3f}"
            steps.append(f"Note over p1: {cut}")
            break
        lanes |= added
        steps.append(step)
    order = [BUS, ORCHESTRATOR, Role.LOCK, Role.STATION, UAVS, Role.UAV]
    place: dict[str, int] = {kind: index for index, kind in enumerate(order)}
    names = sorted(lanes, key=lambda n: (place.get(role_of(n) or n, len(order)), len(n), n))
    rows = [_participant((name, lanes[name])) for name in names] + steps
    out.write("".join(["sequenceDiagram\n", *(f"    {row}\n" for row in rows)]).encode())


def _participant(lane: tuple[str, str]) -> str:
    return "participant {1} as {0}".format(*lane)


def _step(entry: Entry, lanes: list[str]) -> str:
    message = entry.message
    fields = content(message.body, *_ON_ARROWS.get(message.type, ()))[:60]
    words = f"{entry.time_s:.1f} s", message.type, message.round, fields and f"({fields})"
    text = _mermaid_text(" ".join(filter(None, words)))
    return f"{'->>'.join(lanes)}: {text}" if lanes[1:] else f"Note over {lanes[0]}: {text}"


def _length(row: str) -> int:
    """With its indent and its end. No character has fewer bytes than JavaScript counts for it."""
    return len(f"    {row}\n".encode())


def _mermaid_text(text: str) -> str:
    """Anything that Mermaid could take for syntax or markup becomes a numbered entity."""
    return re.sub(r"[^\w .,:()/+-]", lambda found: f"#{ord(found[0])};", text)


def write_mcap(trace: Trace, entries: Iterable[Entry], out: BinaryIO) -> None:
    """A topic and a JSON Schema for each type. Times are scenario time, from 0."""
    try:
        from mcap.writer import Writer
    except ImportError:
        raise InputError("--format mcap needs an extra: pip install 'skylease[mcap]'") from None

    writer = Writer(_CountingWriter(out))  # type: ignore[arg-type]
    writer.start(library=f"skylease {trace.header.skylease}")
    writer.add_metadata("skylease", {"header": trace.header.model_dump_json()})
    channels: dict[str, tuple[int, FlatSchema]] = {}
    for entry in entries:
        if (name := entry.message.type) not in channels:
            flat = _message_schema(name)
            schema = json.dumps(flat.schema).encode()
            schema_id = writer.register_schema(f"skylease.{name}", "jsonschema", schema)
            channels[name] = writer.register_channel(f"/{name}", "json", schema_id), flat
        channel, flat = channels[name]
        writer.add_message(
            channel,
            log_time=_nanoseconds(_true_time_s(entry)),
            publish_time=_nanoseconds(entry.message.sent_s),
            sequence=entry.seq % 2**32,
            data=json.dumps(flat.fit(entry.as_json()), separators=(",", ":")).encode(),
        )
    writer.finish()  # type: ignore[no-untyped-call]


class _CountingWriter:
    """The MCAP writer asks for its position, which a pipe cannot tell."""

    def __init__(self, out: BinaryIO) -> None:
        self._out, self._written = out, 0
        self.flush = out.flush

    def write(self, data: bytes) -> None:
        self._written += self._out.write(data)

    def tell(self) -> int:
        return self._written


def _true_time_s(entry: Entry) -> float:
    """With depots, a UAV may tell of a course long before or after it flies it."""
    body = entry.message.body
    return body.at_s if isinstance(body, Telemetry) and body.phase else entry.time_s


def _nanoseconds(time_s: float) -> int:
    return min(round(time_s * 1e9), 2**64 - 1)


def _message_schema(name: str) -> FlatSchema:
    """An exported message of this type, as viewers can read it."""
    text, body = scalar("string"), flat_schema(BODIES[name].model_json_schema())
    head = {"seq": scalar("integer"), "time_s": scalar("number"), "type": text, "sender": text}
    return record(head | {"round": text, "body": body, "to": text})


def write_geojson(trace: Trace, entries: Iterable[Entry], out: BinaryIO) -> None:
    from skylease_orchestrator.analysis.export import (
        geojson,  # It brings in NumPy, pyproj and Shapely.
    )

    geojson.write_geojson(trace, entries, out)


WRITERS: dict[str, Callable[[Trace, Iterable[Entry], BinaryIO], None]] = {
    "jsonl": write_jsonl,
    "csv": write_csv,
    "mermaid": write_mermaid,
    "mcap": write_mcap,
    "geojson": write_geojson,
}
