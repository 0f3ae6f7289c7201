"""The traces and sweeps that each release wrote open whole."""

import csv
import json
import sqlite3
from contextlib import closing

import msgpack
import pytest

from released.record import reading
from released.stored import differences, files, label, read_json, unpack, unpack_trace
from skylease import open_run, simulate
from skylease.cli import main

TRACES = files("traces/*.sqlite.xz")
PAPER = [path for path in TRACES if not path.name.startswith("proactive")]


def name_of(packed):
    return packed.name.split(".")[0]


def released_reading(packed):
    return read_json(packed.with_name(f"{name_of(packed)}.json"))


def frames(folder):
    """The messages as they were sent, read with none of Skylease's code."""
    with closing(sqlite3.connect(folder / "trace.sqlite")) as db:
        rows = db.execute("SELECT seq, time_s, payload FROM messages ORDER BY seq").fetchall()
    keys = "type", "sender", "to", "body"
    return [
        {"seq": seq, "time_s": time_s} | {key: msgpack.unpackb(payload)[key] for key in keys}
        for seq, time_s, payload in rows
    ]


def rows(path):
    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text

    with path.open(newline="") as file:
        return [{key: cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


@pytest.fixture
def folder(packed, tmp_path):
    return unpack_trace(packed, tmp_path / "run")


@pytest.mark.parametrize(
    ("found", "different"),
    [
        ({"a": [1.0000001, "x", None], "new": 1}, []),
        ({"a": [1.00001, "x", None]}, ["/a/0 is 1.00001, and was 1.0"]),
        ({"a": [float("nan"), "x", None]}, ["/a/0 is nan, and was 1.0"]),
        ({"a": [1.0, "y", 0]}, ["/a/1 is 'y', and was 'x'", "/a/2 is 0, and was None"]),
        ({"a": [1.0, "x"]}, ["/a has 2 items, and had 3"]),
        ({}, ["/a is gone"]),
    ],
)
def test_the_comparison_finds_each_kind_of_difference(found, different):
    assert differences(found, {"a": [1.0, "x", None]}) == different


@pytest.mark.parametrize("packed", TRACES, ids=label)
def test_a_trace_opens_whole(packed, folder):
    with open_run(folder) as run:
        assert differences(run.messages.to_dict("records"), frames(folder)) == []
        found, released = reading(run), released_reading(packed)
    # A body may gain fields that have defaults, and its released ones were compared above.
    del released["digest"]
    assert differences(found, released) == []


@pytest.mark.parametrize("packed", files("traces/lockstep.sqlite.xz"), ids=label)
def test_a_trace_that_has_lost_messages_is_noticed(packed, folder):
    with closing(sqlite3.connect(folder / "trace.sqlite")) as db, db:
        db.execute("DELETE FROM messages WHERE type = 'telemetry' AND sender = 'uav-1'")
    with open_run(folder) as run:
        found = differences(reading(run), released_reading(packed))
    assert {"accounts", "summary", "states"} <= {line.split("/")[1] for line in found}
    with closing(sqlite3.connect(folder / "trace.sqlite")) as db, db:
        db.execute("DELETE FROM messages WHERE type = 'receipt'")
    assert main(["trace", "replay", str(folder)]) == 1


@pytest.mark.parametrize("packed", PAPER, ids=label)
def test_its_scenario_sends_the_same_numbers_again(packed, folder):
    """All but a run's name, which in lockstep has the date, and what agents save in journals."""
    stored = [each for each in frames(folder) if each["type"] != "journal"]
    for each in stored:
        each["body"].pop("run", None)
    with simulate(packed.parents[1] / "scenarios" / f"{name_of(packed)}.toml") as run:
        again = run.messages[run.messages.type != "journal"].to_dict("records")
    # The least weights of a fitted capacity curve depend on the processor from their sixth digit.
    assert differences(again, stored, floor=1e-7) == []


@pytest.mark.parametrize("packed", TRACES, ids=label)
def test_a_trace_replays(packed, folder, capsys):
    """Once the proactive station has been recorded anew, only its run's other agents replay."""
    released = released_reading(packed)
    anew = read_json(packed.parents[1] / "proactive.json").get(name_of(packed), {})
    agents = ["lock", *released["states"]] if differences(released, anew) else []
    assert main(["trace", "replay", str(folder), "--json", *(f"--agent={a}" for a in agents)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["confirmed"] > 0
    assert report["unreplayed"] == 0


@pytest.mark.parametrize(
    "packed",
    [pytest.param(p, marks=[] if name_of(p) == "buildings" else pytest.mark.slow) for p in TRACES],
    ids=label,
)
def test_a_trace_is_reported(packed, folder, tmp_path):
    assert main(["report", str(folder), "--out", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text()
    assert [row for row in released_reading(packed)["contracts"] if row[0] not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("archive", files("sweep.tar.xz"), ids=label)
def test_a_sweep_is_reported(archive, tmp_path):
    assert main(["report", str(unpack(archive, tmp_path)), f"--out={tmp_path / 'page.html'}"]) == 0
    page = (tmp_path / "page.html").read_text()
    assert [word for word in ("closest", "fleet.uavs", "Relief") if word not in page] == []


@pytest.mark.parametrize("archive", files("sweep.tar.xz"), ids=label)
def test_a_sweep_resumes_and_runs_nothing_again(archive, tmp_path, capsys):
    sweep = unpack(archive, tmp_path)
    finished = (sweep / "finished.jsonl").read_bytes()
    tables = {path: rows(path) for path in sweep.glob("*.csv")}
    for path in tables:
        path.unlink()
    scenario = archive.parent / "scenarios" / "sweep.toml"
    arguments = ["sweep", str(scenario), *(sweep / "arguments.txt").read_text().split()]
    status = main([*arguments, f"--out={sweep}", "--metric=relief"])
    assert status == 0, capsys.readouterr().err
    assert (sweep / "finished.jsonl").read_bytes() == finished
    assert len(tables) == 3
    for path, released in tables.items():
        # A later release may add metrics.
        metrics = {row.get("metric") for row in released}
        assert differences([r for r in rows(path) if r.get("metric") in metrics], released) == []
