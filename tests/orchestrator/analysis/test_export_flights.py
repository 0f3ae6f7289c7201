"""Exports of a run with depots."""

import io
import json

import pytest
from mcap.reader import make_reader
from shapely.geometry import shape

from skylease_orchestrator.analysis.export import formats
from skylease_orchestrator.trace.reader import Trace
from support.airfield import CLOSED_S, KILLED, MARKUP, airfield


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return airfield(tmp_path_factory.mktemp("airfield"))


def features(text, kind):
    return [each for each in json.loads(text)["features"] if each["properties"]["kind"] == kind]


def test_geojson_has_the_depots_and_the_zones_with_their_holes_and_hours(trace_command, run):
    text = trace_command("export", run, "--format", "geojson")
    [depot], (ring, fair) = features(text, "depot"), features(text, "zone")
    assert (depot["properties"]["name"], depot["properties"]["chargers"]) == (MARKUP, 1)
    assert len(shape(ring["geometry"]).interiors) == 1
    assert fair["properties"]["closed_s"] == [list(CLOSED_S)]


def test_geojson_dates_a_dead_uavs_way_home_by_when_it_was_flown(trace_command, run):
    text = trace_command("export", run, "--format", "geojson", "--agent", KILLED)
    legs = [each["properties"] for each in features(text, "flight")]
    home = [leg for leg in legs if leg["phase"] == "return" and leg["end_s"] < 400]
    assert {leg["uav"] for leg in legs} == {KILLED}
    assert 200 < home[0]["start_s"] < home[-1]["end_s"] < 270


def test_mcap_logs_each_position_at_its_own_time(run):
    with Trace.open(run) as trace:
        formats.write_mcap(trace, trace.entries(), out := io.BytesIO())
    out.seek(0)
    logged = [message for _, _, message in make_reader(out).iter_messages(["/telemetry"])]
    told = [json.loads(message.data) for message in logged]
    assert any(each["time_s"] > each["body"]["at_s"] + 100 for each in told)
    assert [m.log_time / 1e9 for m in logged] == pytest.approx([e["body"]["at_s"] for e in told])


@pytest.mark.parametrize("form", ["jsonl", "csv", "mermaid"])
def test_the_arbiters_messages_are_exported(trace_command, run, form):
    text = trace_command("export", run, "--format", form)
    assert all(name in text for name in ("intent", "clearance", "commit"))
