import csv
import io
import json
import re
import sys

import jsonschema
import pytest
from mcap.reader import make_reader

from skylease_orchestrator.trace import export
from support.doctor import change, doctored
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
    export.write_csv(square_trace.header, [hostile], out)
    [row] = csv.DictReader(io.StringIO(out.getvalue().decode()))
    assert (row["sender"], row["round"]) == ("'=1+1", "'@x")


def test_mcap_is_read_back_whole(trace_command, square_run, records, tmp_path):
    trace_command("export", square_run, "--out", tmp_path / "run.mcap")
    with (tmp_path / "run.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        read = list(reader.iter_messages())
        [metadata] = reader.iter_metadata()
    assert [json.loads(message.data) for _, _, message in read] == records
    assert json.loads(metadata.metadata["header"])["seed"] == 0
    for (schema, channel, message), record in zip(read, records, strict=True):
        assert (schema.encoding, channel.topic) == ("jsonschema", f"/{record['type']}")
        assert message.log_time == round(record["time_s"] * 1e9)
        jsonschema.Draft7Validator(json.loads(schema.data)).validate(record)


def test_an_mcap_schema_is_plain_and_strict():
    schema = export._schema("welcome")
    assert not re.search(r'"(\$ref|anyOf|prefixItems)"', json.dumps(schema))
    assert not jsonschema.Draft7Validator(schema["properties"]["body"]).is_valid({"life": "1"})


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
    monkeypatch.setattr(export, "_MOST_ARROWS", 3)
    diagram = trace_command("export", square_run, "--format", "mermaid")
    assert diagram.count("->>") == 3
    assert "--since 20.0" in diagram


@pytest.mark.parametrize("out", ["trace.sqlite", "contracts.csv", "missing/out.csv", "."])
def test_an_export_harms_no_file_of_the_run(trace_command, square_copy, out):
    before = {path: path.read_bytes() for path in square_copy.iterdir()}
    trace_command("export", square_copy, "--out", square_copy / out, status=2)
    assert {path: path.read_bytes() for path in square_copy.iterdir()} == before
