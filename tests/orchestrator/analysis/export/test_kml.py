from datetime import datetime
from html import unescape
from math import dist
from xml.etree import ElementTree

import pytest

from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.airspace import Zone
from support.airfield import CLOSED_S, MARKUP, ORIGIN, airfield
from support.depot import depot_run
from support.missions import flights, metres

NAMES = {"": "http://www.opengis.net/kml/2.2", "gx": "http://www.google.com/kml/ext/2.2"}
UNDATED = "2000-01-01T00:00:00+00:00"
SQUARE_M = (300, 0), (400, 0), (400, 100), (300, 100), (300, 0)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return airfield(tmp_path_factory.mktemp("airfield"))


@pytest.fixture
def placemarks(export, tmp_path):
    """Export a run, and give its placemarks by folder."""

    def read(run, *flags):
        export(run, "--out", tmp_path / "run.kml", *flags)
        folders = ElementTree.parse(tmp_path / "run.kml").iterfind("Document/Folder", NAMES)
        return {text(each, "name"): each.findall("Placemark", NAMES) for each in folders}

    return read


def texts(element, tag):
    return [each.text for each in element.iterfind(f".//{tag}", NAMES)]


def text(element, tag):
    return texts(element, tag)[0]


def times_s(element, tag, start=UNDATED):
    began = datetime.fromisoformat(start)
    return [(datetime.fromisoformat(x) - began).total_seconds() for x in texts(element, tag)]


def place_m(written, origin=ORIGIN):
    lon, lat, altitude_m = map(float, written.replace(",", " ").split())
    return *metres(origin, lon, lat), altitude_m


def corners_m(element, origin=ORIGIN):
    return [place_m(x, origin) for ring in texts(element, "coordinates") for x in ring.split()]


def assert_tracks_follow(tracks, trace, start):
    for track, (uav, stops) in zip(tracks, flights(trace), strict=True):
        assert text(track, "name").endswith(uav)
        assert text(track, "altitudeMode") == "relativeToGround"
        fixes = [(x.arrives_s + t, x.position_m) for x in stops for t in sorted({0, x.hold_s})]
        assert times_s(track, "when", start) == pytest.approx([t for t, _ in fixes], abs=0.002)
        for written, (_, position_m) in zip(texts(track, "gx:coord"), fixes, strict=True):
            assert dist(place_m(written, trace.header.origin), position_m) < 0.03


def test_each_sortie_is_a_timed_track_above_the_ground(placemarks, run):
    with Trace.open(run) as trace:
        assert_tracks_follow(placemarks(run)["Sorties"], trace, UNDATED)


@pytest.mark.parametrize("start", ["2014-02-22T23:59:00", "2014-02-22T23:59:00+11:00"])
def test_a_dated_run_across_the_antimeridian_keeps_its_clock(placemarks, mapped, start):
    with Trace.open(run := mapped(start=start, origin=(179.9995, -16.8))) as trace:
        assert_tracks_follow(placemarks(run)["Sorties"], trace, start)


def test_each_hover_has_its_place_and_its_span(placemarks, run):
    with Trace.open(run) as trace:
        held = [stop for _, stops in flights(trace) for stop in stops if stop.hold_s]
    for hover, stop in zip(placemarks(run)["Hovers"], held, strict=True):
        span_s = times_s(hover, "begin") + times_s(hover, "end")
        assert span_s == pytest.approx([stop.arrives_s, stop.arrives_s + stop.hold_s], abs=0.002)
        assert corners_m(hover) == [pytest.approx(stop.position_m, abs=0.03)]


def test_depots_and_stations_are_pins_whose_names_stay_text(placemarks, run):
    found = placemarks(run, "--agent", "uav-1")
    pins = {text(pin, "name"): corners_m(pin)[0][:2] for pin in found["Depots"] + found["Stations"]}
    expected = {MARKUP: (60, -300), "West": (0, 0), "East": (120, 0)}
    assert pins == {name: pytest.approx(each, abs=0.03) for name, each in expected.items()}
    [about] = (text(sortie, "description") for sortie in found["Sorties"])
    assert "<" not in about
    assert MARKUP in unescape(about)


def test_a_cell_on_wheels_is_called_one(placemarks, mapped):
    stations = placemarks(mapped(cells_on_wheels={"station-2": ("station-1",)}))["Stations"]
    abouts = [text(each, "description") for each in stations]
    assert abouts == ["station-1", "station-2, a cell on wheels"]


def test_a_zone_on_the_ground_is_extruded_with_its_holes_and_hours(placemarks, run):
    ring, fair = placemarks(run)["Zones"]
    assert (texts(ring, "extrude"), len(texts(ring, "innerBoundaryIs"))) == (["1"], 1)
    assert {corner[2] for corner in corners_m(ring)} == {depot_run().header.rules.flight.ceiling_m}
    assert not texts(ring, "TimeSpan")
    assert (*times_s(fair, "begin"), *times_s(fair, "end")) == CLOSED_S


def test_a_zone_with_a_floor_is_a_box_in_the_air(placemarks, mapped):
    zone = Zone(
        name="Path\x00", rings_m=(SQUARE_M,), floor_m=60, top_m=90, closed_s=((-9e9, 9e14),)
    )
    [volume] = placemarks(mapped(zones=(zone,)))["Zones"]
    assert texts(volume, "extrude") == ["0"] * 6
    corners = {tuple(map(round, corner)) for corner in corners_m(volume)}
    assert corners == {(*corner, z_m) for corner in SQUARE_M for z_m in (60, 90)}


def test_kml_goes_to_standard_output_unless_a_file_is_named(trace_command, run):
    root = ElementTree.fromstring(trace_command("export", run, "--format", "kml").encode())
    assert "No autopilot has flown them" in text(root, "description")
