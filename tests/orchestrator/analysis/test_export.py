import csv
import io
import json
import re
import sys

import jsonschema
import pytest
from mcap.reader import make_reader
from pyproj import Geod
from shapely.geometry import shape

from skylease_orchestrator.analysis.export import formats
from skylease_protocol.catalog import BODIES
from support.doctor import change, doctored, edited
from support.small import MIXED_CAPACITIES, small
from support.square import square


@pytest.fixture
def records(square_trace):
    return [entry.as_json() for entry in square_trace.entries()]


def test_json_lines_go_to_standard_output(trace_command, square_run, records):
    lines = trace_command("export", square_run, "--format", "jsonl").splitlines()
    assert [json.loads(line) for line in lines] == records
    assert list(records[0])[:6] == ["seq", "time_s", "type", "sender", "round", "body"]


def test_one_seed_gives_the_same_bytes(trace_command, square_run, tmp_path):
    square(folder=tmp_path).close()
    assert trace_command("export", tmp_path) == trace_command("export", square_run)


def test_csv_holds_every_message(trace_command, square_run, records):
    rows = list(csv.DictReader(io.StringIO(trace_command("export", square_run, "--format", "csv"))))
    assert [(int(row["seq"]), json.loads(row["body"])) for row in rows] == [
        (record["seq"], record["body"]) for record in records
    ]


def test_no_csv_cell_is_a_formula(square_trace):
    entry, out = square_trace.entry(1), io.BytesIO()
    hostile = entry._replace(message=entry.message._replace(sender="=1+1", round="@x"))
    formats.write_csv(square_trace, [hostile], out)
    [row] = csv.DictReader(io.StringIO(out.getvalue().decode()))
    assert (row["sender"], row["round"]) == ("'=1+1", "'@x")


def leaves(value):
    """Every number and word in order, as text, however they are nested."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [leaf for each in value for leaf in leaves(each)]
    return [] if value is None else [str(value)]


def test_mcap_is_read_back_whole(trace_command, square_run, records, tmp_path):
    trace_command("export", square_run, "--out", tmp_path / "run.mcap")
    with (tmp_path / "run.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        read = list(reader.iter_messages())
        [metadata] = reader.iter_metadata()
    assert json.loads(metadata.metadata["header"])["seed"] == 0
    for (schema, channel, message), record in zip(read, records, strict=True):
        assert (schema.encoding, channel.topic) == ("jsonschema", f"/{record['type']}")
        assert message.log_time == round(record["time_s"] * 1e9)
        data = json.loads(message.data)
        assert leaves(data) == leaves(record)
        assert viewer_flaws(json.loads(schema.data)) == []
        jsonschema.Draft7Validator(json.loads(schema.data)).validate(data)


def viewer_flaws(schema, path="", in_array=False):
    """The fields at which `parseJsonSchema` of Foxglove and Lichtblick would throw."""
    match schema:
        case {"oneOf": options}:
            numbers = all(type(option.get("const")) in (int, float) for option in options)
            return [] if numbers and not in_array else [path]
        case {"type": "object", "properties": fields}:
            return [
                at for key, each in fields.items() for at in viewer_flaws(each, f"{path}.{key}")
            ]
        case {"type": "array", "items": item} if not in_array:
            return viewer_flaws(item, f"{path}[]", in_array=True)
        case {"type": "boolean" | "integer" | "number" | "string"}:
            return []
    return [path]


@pytest.mark.parametrize(
    "field",
    [
        {"oneOf": [{"type": "string"}, {"type": "null"}]},
        {"type": ["string", "null"]},
        {"$ref": "#/$defs/Part"},
        {"type": "object", "additionalProperties": {"type": "number"}},
        {"type": "array", "items": {}},
        {"type": "array", "items": {"type": "array", "items": {"type": "number"}}},
    ],
)
def test_the_viewers_limits_refuse_a_field(field):
    assert viewer_flaws({"type": "object", "properties": {"x": field}})


def test_the_schema_of_every_type_is_within_the_viewers_limits():
    assert [
        at for name in BODIES for at in viewer_flaws(formats._message_schema(name).schema, name)
    ] == []


def test_maps_tuples_and_nulls_are_reshaped_to_fit():
    journal = {"steps": [[1.5, 2, "message", 7]], "plans": [None], "saved": {"wallet": "{}"}}
    schema, fit = formats._message_schema("journal")
    fitted = fit({"round": None, "body": journal})
    assert fitted == {
        "body": {
            "steps": [{"item0": 1.5, "item1": 2, "item2": "message", "item3": "7"}],
            "plans": [{}],
            "saved": [{"key": "wallet", "value": "{}"}],
        }
    }
    assert jsonschema.Draft7Validator(schema).is_valid(fitted)
    assert not jsonschema.Draft7Validator(schema).is_valid({"body": journal})


def test_mcap_without_its_extra_says_what_to_install(
    trace_command, square_run, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "mcap.writer", None)
    error = trace_command("export", square_run, "--out", tmp_path / "run.mcap", status=2)
    assert "skylease[mcap]" in error
    assert not list(tmp_path.iterdir())


def test_mermaid_draws_a_round(trace_command, square_run):
    diagram = trace_command("export", square_run, "--format", "mermaid", "--round", "station-2:1")
    lanes = dict(re.findall(r"participant (\w+) as (\S+)", diagram))
    arrows = re.findall(r"(\w+)->>(\w+): \S+ s (\w+)", diagram)
    assert diagram.startswith("sequenceDiagram\n")
    assert [(lanes[a], lanes[b], name) for a, b, name in arrows[:3]] == [
        ("station-2", "uavs", "request"),
        ("uav-4", "station-2", "reply"),
        ("station-2", "uav-4", "award"),
    ]


def test_text_in_a_diagram_stays_text(trace_command, square_trace, tmp_path):
    doctored(square_trace, change("welcome", label="<b>;\n%%{x}"), folder=tmp_path).close()
    diagram = trace_command("export", tmp_path, "--format=mermaid", "--type=welcome", "--limit=1")
    assert "#60;b#62;#59;#92;n#37;#37;#123;x#125;" in diagram


def test_a_long_diagram_says_where_it_was_cut(trace_command, square_run, monkeypatch):
    monkeypatch.setattr(formats, "_MOST_ARROWS", 3)
    diagram = trace_command("export", square_run, "--format", "mermaid")
    assert diagram.count("->>") == 3
    assert "--since 20.0" in diagram


def test_a_diagram_of_long_messages_stays_within_mermaids_characters(square_trace):
    welcome, out = next(square_trace.entries("welcome")), io.BytesIO()
    entries = [edited(welcome, {"to": f"uav-{n}"}, label=";" * 60) for n in range(1, 500)]
    formats.write_mermaid(square_trace, entries, out)
    assert 49_000 < len(out.getvalue()) <= 50_000
    assert b"Go on with --since" in out.getvalue()


def mapped(trace_command, trace, folder, origin):
    """The properties and the shape of each feature, by kind."""
    doctored(trace, folder=folder, origin=origin).close()
    trace_command("export", folder, "--out", folder / "run.geojson")
    kinds = {}
    for feature in json.loads((folder / "run.geojson").read_text())["features"]:
        facts = feature["properties"]
        kinds.setdefault(facts["kind"], []).append((facts, shape(feature["geometry"])))
    return kinds


def test_geojson_gives_each_stations_own_capacity(trace_command, tmp_path):
    kinds = mapped(trace_command, small(MIXED_CAPACITIES), tmp_path, (24.944, 60.1715))
    capacities_bps = {facts["label"]: facts["capacity_bps"] for facts, _ in kinds["station"]}
    assert capacities_bps == {"West": 400e6, "East": 20e6, "North": 100e6}


def test_geojson_puts_a_run_at_its_origin(trace_command, square_trace, tmp_path):
    kinds = mapped(trace_command, square_trace, tmp_path, (24.944, 60.1715))
    assert set(kinds) == {"station", "cell", "hotspot", "service point", "flight"}
    west, east = (point for _, point in kinds["station"])
    bearing, _, distance_m = Geod(ellps="WGS84").inv(west.x, west.y, east.x, east.y)
    assert (west.x, west.y) == (24.944, 60.1715)
    assert (bearing, distance_m) == pytest.approx((90, 2000), abs=0.02)
    for (_, area), (_, point) in zip(kinds["hotspot"], kinds["service point"], strict=True):
        assert area.convex_hull.contains(point)
    assert {facts["uav"] for facts, _ in kinds["flight"]} == {"uav-1", "uav-4"}


@pytest.mark.parametrize("longitude", [179.9999, 180, -180, 180.0001])
def test_geojson_is_cut_at_the_antimeridian(trace_command, square_trace, tmp_path, longitude):
    elsewhere = mapped(trace_command, square_trace, tmp_path / "here", (0, -16.8))
    across = mapped(trace_command, square_trace, tmp_path / "there", (longitude, -16.8))
    for kind, features in across.items():
        for (_, cut), (_, whole) in zip(features, elsewhere[kind], strict=True):
            assert -180 <= cut.bounds[0] <= cut.bounds[2] <= 180
            assert cut.area == pytest.approx(whole.area, rel=1e-3)
            assert kind != "flight" or cut.length == pytest.approx(whole.length, rel=1e-2)
    halves = across["cell"][0][1].geoms
    assert sorted(half.centroid.x > 0 for half in halves) == [False, True]
    assert all(half.exterior.is_ccw for half in halves)


def test_geojson_of_a_run_in_metres_says_what_to_set(trace_command, square_run, tmp_path):
    assert "origin" in trace_command(
        "export", square_run, "--out", tmp_path / "a.geojson", status=2
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", ["trace.sqlite", "contracts.csv", "missing/out.csv", "."])
def test_an_export_harms_no_file_of_the_run(trace_command, square_copy, out):
    before = {path: path.read_bytes() for path in square_copy.iterdir()}
    trace_command("export", square_copy, "--out", square_copy / out, status=2)
    assert {path: path.read_bytes() for path in square_copy.iterdir()} == before
