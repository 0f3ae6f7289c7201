"""Zone files. All are generated here."""

import json
import math
from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest
import shapely

from skylease_data import zones
from skylease_data.errors import InputError
from skylease_data.positions import Plane
from skylease_data.zones import daylight, read_zones, records

ORIGIN = (10.0, 50.0)
MONDAY_10 = datetime(2026, 6, 1, 10, tzinfo=UTC)
H = 3600
SQUARE = [[10, 50], [10.002, 50], [10.002, 50.002], [10, 50.002], [10, 50]]
SQUARE_M2 = 31_900


def polygon(*rings, **more):
    return {"type": "Polygon", "coordinates": list(rings) or [SQUARE], **more}


def circle(centre, radius):
    extent = {"subType": "Circle", "radius": radius}
    return {"type": "Point", "coordinates": centre, "extent": extent}


def moved(east, north=0):
    return [[lon + east, lat + north] for lon, lat in SQUARE]


def layer(lower=0, upper=100, **more):
    agl = {"lowerReference": "AGL", "upperReference": "AGL", "uom": "m"}
    return {"lower": lower, "upper": upper} | agl | more


def zone(geometry=None, **about):
    about = {"identifier": "A", "type": "PROHIBITED"} | about
    return {"type": "Feature", "properties": about, "geometry": geometry or polygon()}


def ed269(projection=None, uom="M", **about):
    volume = {
        "uomDimensions": uom,
        "lowerLimit": "20",
        "lowerVerticalReference": "AGL",
        "upperLimit": 90,
        "upperVerticalReference": "AGL",
        "horizontalProjection": projection or polygon(),
    }
    about = {"identifier": "A", "type": "COMMON", "restriction": "REQ_AUTHORISATION"} | about
    return about | {"geometry": [volume]}


def hours(start, end, day="ANY"):
    return {"schedule": [{"day": [day], "startTime": start, "endTime": end}]}


@pytest.fixture
def read(tmp_path):
    def read(*features, document=None, **settings):
        path = tmp_path / "zones.json"
        document = {"features": features} if document is None else document
        path.write_text(json.dumps(document), encoding="utf-8-sig")
        run = {"origin": ORIGIN, "area_m": (-3e3, -3e3, 3e3, 3e3), "ceiling_m": 120}
        return read_zones(path, **run | {"start": MONDAY_10, "duration_s": 2 * H} | settings)

    return read


def notes(found):
    return "\n".join(found.notes[1:])


@pytest.mark.parametrize(
    "document",
    [
        {"features": [ed269()]},
        {"UASZoneList": [ed269()]},
        [ed269()],
        [{"features": [ed269()]}],
        ed269(),
        zone(polygon(layer=layer(20, 90))),
    ],
)
def test_each_layout_gives_the_same_zone(read, document):
    found = read(document=document)
    [only] = found.zones
    assert (only.identifier, only.floor_m, only.top_m, only.closed_s) == ("A", 20, 90, None)
    assert only.footprint.area == pytest.approx(SQUARE_M2, rel=0.01)
    assert found.notes == ["zones.json: Of 1 zone, 1 closed some of the run's airspace."]


def test_a_plain_polygon_is_closed_at_all_heights_and_goes_by_its_number(read):
    [only] = read(document=polygon()).zones
    assert (only.identifier, only.floor_m, only.top_m) == ("1", 0, None)


def test_the_english_name_is_taken(read):
    names = [{"text": "Schloss", "lang": "de-CH"}, {"text": "Old\xa0\ncastle", "lang": "en-GB"}]
    assert read(zone(name=names)).zones[0].name == "Old castle"


@pytest.mark.parametrize(
    "feature",
    [
        zone(type="NO_RESTRICTION"),
        ed269(restriction="no restriction"),
        zone(polygon(moved(0.043))),
        zone(circle([10.1, 50], 1000)),
        zone(polygon(layer=layer(120, 500))),
        zone(limitedApplicability=[{"endDateTime": "2026-06-01T09:00:00Z"}]),
        zone(limitedApplicability=[hours("10:00Z", "12:00Z", "TUE")]),
    ],
)
def test_a_zone_that_does_not_concern_the_run_is_not_returned(read, feature):
    assert read(feature).zones == []


@pytest.mark.parametrize("kind", ["CONDITIONAL", "USPACE"])
def test_a_conditional_zone_is_closed_with_a_note(read, kind):
    found = read(zone(type=kind))
    assert len(found.zones) == 1
    assert "airspace.authorised can open: A." in notes(found)


def test_an_authorised_zone_is_open(read):
    found = read(zone(), zone(identifier=7), authorised=["7"])
    assert [each.identifier for each in found.zones] == ["A"]


@pytest.mark.parametrize("typed", ["lszh-01", "Airport"])
def test_an_unknown_authorised_identifier_gets_a_suggestion(read, typed):
    with pytest.raises(InputError, match=r"airspace\.authorised.*did you mean 'LSZH-1'"):
        read(zone(identifier="LSZH-1", name="Airport"), authorised=[typed])


@pytest.mark.parametrize(
    ("centre", "radius_m"), [([10, 50], 0.5), ([10.01, 50], 300), ([11, 50.5], 90e3)]
)
def test_a_circle_contains_the_true_one_with_little_excess(read, centre, radius_m):
    [only] = read(zone(circle(centre, radius_m))).zones
    bearings, each = np.linspace(0, 360, 20_000), np.ones(20_000)

    def inside(distance_m):
        ring = pyproj.Geod(ellps="WGS84").fwd(*np.outer(centre, each), bearings, distance_m * each)
        points = Plane(ORIGIN).to_metres(np.column_stack(ring[:2]))
        return shapely.contains_xy(only.footprint, points[np.abs(points).max(axis=1) < 3e3])

    assert inside(radius_m).any()
    assert inside(radius_m).all()
    assert not inside(radius_m + 0.25).any()


def test_an_ed269_radius_is_in_metres_even_if_the_limits_are_in_feet(read):
    found = read(ed269({"type": "Circle", "center": [10, 50], "radius": "500"}, uom="FT"))
    assert found.zones[0].footprint.area == pytest.approx(math.pi * 500**2, rel=0.01)
    assert found.zones[0].top_m == pytest.approx(27.432)
    assert "radius as metres" in notes(found)


def test_a_long_edge_follows_its_parallel_and_is_cut_to_the_area(read):
    [only] = read(zone(polygon([[5, 50], [15, 50], [15, 55], [5, 55], [5, 50]]))).zones
    edge = Plane(ORIGIN).to_metres(np.column_stack([np.linspace(9.96, 10.04, 99), [50] * 99]))
    assert shapely.contains_xy(only.footprint, edge).all()
    assert not shapely.contains_xy(only.footprint, edge - (0, 0.15)).any()
    assert only.footprint.bounds == pytest.approx((-3100, 0, 3100, 3100), abs=0.15)


def test_each_part_and_layer_is_a_zone_of_its_own(read):
    both = {"type": "MultiPolygon", "coordinates": [[moved(0.01)], [moved(0.02)]]}
    parts = [polygon(layer=layer(50, 150)), both]
    found = read(zone({"type": "GeometryCollection", "geometries": parts, "layer": layer(0, 50)}))
    assert [(each.floor_m, each.top_m) for each in found.zones] == [(50, 150), (0, 50), (0, 50)]


def test_a_hole_stays_open(read):
    [only] = read(zone(polygon([[9, 49], [11, 49], [11, 51], [9, 51]], SQUARE))).zones
    assert shapely.contains_xy(only.footprint, [(70, 110), (-70, 110)]).tolist() == [False, True]


@pytest.mark.parametrize(
    "coordinates",
    [
        [SQUARE[:-1]],
        [[[*corner, 400] for corner in SQUARE[:-1]] + SQUARE[-1:]],
        [[[str(number) for number in corner] for corner in SQUARE]],
        SQUARE,
        [[SQUARE]],
    ],
)
def test_a_loosely_written_ring_is_read(read, coordinates):
    [only] = read(zone(polygon(coordinates=coordinates))).zones
    assert only.footprint.area == pytest.approx(SQUARE_M2, rel=0.01)


def test_a_ring_that_crosses_itself_keeps_both_halves(read):
    found = read(zone(polygon([SQUARE[index] for index in (0, 2, 1, 3, 0)])))
    assert all(each.footprint.is_valid for each in found.zones)
    assert sum(z.footprint.area for z in found.zones) == pytest.approx(SQUARE_M2 / 2, rel=0.01)
    assert "Mended 1 zone" in notes(found)


def test_a_zone_across_the_antimeridian_from_the_origin_is_found(read):
    [only] = read(zone(polygon(moved(-190))), origin=(179.99, 50)).zones
    assert only.footprint.bounds[0] == pytest.approx(717, abs=1)


def test_a_file_in_another_crs_is_converted(read):
    to_utm = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform
    feature = zone(polygon([to_utm(*corner) for corner in SQUARE]))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    [only] = read(document={"crs": crs, "features": [feature]}).zones
    assert only.footprint.bounds == pytest.approx(read(zone()).zones[0].footprint.bounds, abs=0.05)


@pytest.mark.parametrize(
    ("written", "heights_m", "note"),
    [
        (layer(100, 200, uom="ft"), (30.48, 60.96), ""),
        (layer("GND", "400 ft AGL"), (0, 121.92), ""),
        (layer("10,5", "UNL"), (10.5, None), ""),
        (layer(0, 100, lowerReference="AMSL"), (0, 100), ""),
        (layer(900, 1500, lowerReference="AMSL", upperReference="AMSL"), (0, None), "elevation"),
        (layer(30, 80, upperReference="WGS84"), (30, None), "elevation"),
        (layer(None, None), (0, None), "unreadable"),
        (layer(30, "FL95"), (30, None), "unreadable"),
        (layer(0, "1.000"), (0, None), "unreadable"),
        (layer(30, 80, uom="NM"), (0, None), "unreadable"),
        (layer(0, 0), (0, None), "unreadable"),
        (layer(500, 80), (0, None), "unreadable"),
    ],
)
def test_a_limit_in_doubt_closes_more(read, written, heights_m, note):
    found = read(zone(polygon(layer=written)))
    assert (found.zones[0].floor_m, found.zones[0].top_m) == pytest.approx(heights_m)
    assert note in notes(found)
    assert bool(note) == bool(notes(found))


def test_one_note_counts_the_zones_in_the_area_with_one_doubt(read):
    high = layer(upperReference="AMSL")
    near = [zone(polygon(layer=high), identifier=name) for name in "ABCDE"]
    [note] = read(*near, zone(polygon(moved(1), layer=high))).notes[1:]
    assert note.endswith("in 5 zones: A, B, C and 2 more.")


@pytest.mark.parametrize(
    ("period", "closed_h"),
    [
        ({"startDateTime": "2026-06-01T13:00:00+02:00", "endDateTime": ""}, [(1, 5)]),
        (
            {"startDateTime": "2020-01-01T00:00Z", "endDateTime": "2026-06-01T11:00:00.00Z"},
            [(0, 1)],
        ),
        (hours("11:00:00.00Z", "1130Z", "MON"), [(1, 1.5)]),
        (hours("22:00Z", "11:00Z", "Sunday"), [(0, 1)]),
        (hours("00:00+13:00", "01:00+13:00", "TUE"), [(1, 2)]),
        (hours("13:00Z", "24:00Z"), [(3, 5)]),
        (hours("09:00Z", "14:00Z") | {"endDateTime": "2026-06-01T12:00Z"}, [(0, 2)]),
    ],
)
def test_dates_and_hours_become_spans_of_the_run_and_the_flights_home(read, period, closed_h):
    found = read(zone(limitedApplicability=[period]), ed269(applicability=period))
    spans = tuple((start * H, end * H) for start, end in closed_h)
    assert [each.closed_s for each in found.zones] == [spans, spans]
    assert not notes(found)


@pytest.mark.parametrize(
    "period",
    [{"permanent": "YES", "endDateTime": "2001-01-01T00:00Z"}, hours("00:00Z", "23:59Z")],
)
def test_a_zone_that_never_opens_has_no_spans(read, period):
    assert read(ed269(applicability=[period]), duration_s=72 * H).zones[0].closed_s is None


@pytest.mark.parametrize(
    "period",
    [
        "by NOTAM",
        {"permanent": "NO"},
        {"startDateTime": "soon"},
        {"startDateTime": "2020-01-02T00:00Z", "endDateTime": "2020-01-01T00:00Z"},
        hours("8 am", "9 am"),
        hours("01:00Z", "02:00Z", "HOLIDAY"),
        {"schedule": [{"day": ["ANY"], "startEvent": "DUSK"}]},
    ],
)
def test_unreadable_times_close_a_zone_throughout(read, period):
    found = read(zone(limitedApplicability=[period]))
    assert found.zones[0].closed_s is None
    assert "unreadable dates" in notes(found)


def test_with_no_date_a_timed_zone_is_closed_throughout(read):
    found = read(zone(limitedApplicability=[hours("01:00Z", "02:00Z")]), start=None)
    assert found.zones[0].closed_s is None
    assert "no date" in notes(found)


def test_a_start_with_no_offset_covers_every_likely_one(read):
    feature = zone(limitedApplicability=[hours("10:00Z", "11:00Z")])
    found = read(feature, start=datetime(2026, 6, 1, 6), duration_s=12 * H)
    [(start_s, end_s)] = found.zones[0].closed_s
    assert start_s <= 4 * H
    assert end_s >= 8 * H
    assert end_s - start_s == 6 * H
    assert "data.time_zone" in notes(found)


def test_hours_with_no_offset_are_both_utc_and_local(read):
    start = datetime.fromisoformat("2026-06-01T10:00+02:00")
    found = read(zone(limitedApplicability=[hours("11:00", "12:00")]), start=start)
    assert found.zones[0].closed_s == ((1 * H, 4 * H),)
    assert "no offset" in notes(found)


def test_a_run_with_no_end_follows_weekly_hours_for_a_month(read):
    found = read(zone(limitedApplicability=[hours("11:00Z", "12:00Z", "MON")]), duration_s=math.inf)
    *weekly, rest = found.zones[0].closed_s
    assert weekly == [((168 * week + 1) * H, (168 * week + 2) * H) for week in range(5)]
    assert rest == (31 * 24 * H, 1e9)


@pytest.mark.parametrize(
    ("event", "place", "published"),
    [
        ("SR", (-0.13, 51.5), "2025-12-21T08:04Z"),
        ("SS", (-0.13, 51.5), "2025-06-21T21:21+01:00"),
        ("SS", (144.96, -37.81), "2025-12-21T20:42+11:00"),
    ],
)
def test_a_daylight_event_lies_between_its_bounds(event, place, published):
    time_s = datetime.fromisoformat(published).timestamp()
    early_s, late_s = daylight.event_s(event, int(time_s // 86400), *place)
    assert time_s - 720 < early_s < time_s < late_s < time_s + 720


def test_a_night_zone_is_closed_from_sunset_to_sunrise(read):
    night = {"schedule": [{"day": ["ANY"], "startEvent": "SS", "endEvent": "SR"}]}
    [span] = read(zone(limitedApplicability=[night]), duration_s=24 * H).zones[0].closed_s
    assert span == pytest.approx((9.2 * H, 17.4 * H), abs=600)


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        ({"type": "Point", "coordinates": [10, 50]}, "no readable radius"),
        (circle([10, 50], -5), "radius over 0"),
        ({"type": "LineString", "coordinates": SQUARE}, "neither a polygon nor a circle"),
        (polygon([*SQUARE, [None, 50]]), "malformed coordinates"),
        (polygon([[10, 50], [10.001, 50], [10.002, 50]]), "no area"),
        (polygon(moved(500_000)), "not a longitude and a latitude"),
        (polygon((np.random.default_rng(0).random((900, 2)) / 99 + ORIGIN).tolist()), "crosses"),
    ],
)
def test_an_unreadable_zone_that_may_be_near_is_an_error(read, geometry, cause):
    with pytest.raises(InputError, match=rf"zones\.json: zone 2, 'B', .*{cause}"):
        read(zone(), zone(geometry, identifier="B"))


def test_an_unreadable_zone_far_away_or_nowhere_is_noted(read):
    found = read(zone(circle([12, 50], None)), ed269(identifier="B") | {"geometry": []})
    assert "far from the run: A." in notes(found)
    assert "no geometry: B." in notes(found)


@pytest.mark.parametrize(("document", "cause"), [({"a": 1}, "not ED-318"), ([3], "zone 1 is not")])
def test_other_json_is_refused(read, document, cause):
    with pytest.raises(InputError, match=cause):
        read(document=document)


@pytest.mark.parametrize(
    ("module", "limit"), [(records, "MAX_BYTES"), (records, "MAX_ZONES"), (zones, "MAX_CORNERS")]
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match=r"zones\.json: .*the limit of 1"):
        read(zone(), zone())


def test_any_value_in_any_member_gives_zones_or_a_clear_error(read):
    period = hours("11:00Z", "12:00Z") | {"startDateTime": "2026-01-01T00:00Z"}
    ring = polygon([list(corner) for corner in SQUARE[:3]], layer=layer())
    disc = {"type": "Circle", "center": [10, 50], "radius": 9}
    outcomes = set()

    def spoil(document, node):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            kept = node[key]
            for node[key] in (None, "x", [], [[]], {"a": 1}, 10**400, math.nan):
                try:
                    found = read(document=document)
                    outcomes.add(all(each.footprint.is_valid for each in found.zones))
                except InputError:
                    outcomes.add("refused")
            node[key] = kept
            if isinstance(kept, dict | list):
                spoil(document, kept)

    for document in (zone(ring, name=[{"text": "a"}], limitedApplicability=[period]), ed269(disc)):
        spoil(document, document)
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    ("geometry", "is_swapped"),
    [
        (polygon(moved(5)), False),
        (polygon(moved(130)), False),
        (polygon([corner[::-1] for corner in SQUARE]), True),
        (circle([50, 10], 100), True),
    ],
)
def test_a_file_about_another_place_gets_a_note(read, geometry, is_swapped):
    text = notes(read(zone(geometry)))
    assert "None of its zones is within 20 km" in text
    assert ("longitude comes first" in text) == is_swapped


def test_authorised_zones_are_counted_apart(read):
    [note] = read(zone(), authorised=["A"]).notes
    assert note.endswith("0 closed some of the run's airspace, and airspace.authorised opens 1.")
