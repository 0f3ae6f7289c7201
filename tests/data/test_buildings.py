"""Footprints and heights from GeoJSON."""

import numpy as np
import pytest
import shapely

from skylease_data.buildings import Buildings
from skylease_data.errors import InputError
from support import city

BLOCK = shapely.box(10, 10, 30, 30)


@pytest.fixture
def read(tmp_path):
    def read(*features, origin=city.ORIGIN, **settings):
        return Buildings.read(city.write(tmp_path / "b.geojson", *features), origin, **settings)

    return read


@pytest.mark.parametrize(
    ("properties", "height_m"),
    [
        ({"height": "12.13 m"}, 12.13),
        ({"height": 21}, 21),
        ({"height": "12,5"}, 12.5),
        ({"HEIGHT": "18m"}, 18),
        ({"height": "100 ft"}, 30.48),
        ({"height": "10'6\""}, 3.2004),
        ({"height": "10;24"}, 24),
        ({"height": "9", "building:levels": "7"}, 9),
        ({"building:levels": "3.5"}, 10.5),
        ({"height": None, "building:levels": "2-4"}, 12),
        ({"height": "tall", "building:levels": 2}, 6),
        ({"tags": {"height": "33"}}, 33),
        ({"other_tags": '"name"=>"Hall","building:levels"=>"9"'}, 27),
        ({"height": "-5"}, 15),
        ({"height": 0}, 15),
        ({"height": 1e9}, 15),
        ({"height": [1, 2]}, 15),
        (None, 15),
    ],
)
def test_a_height_is_read_as_mappers_write_it(read, properties, height_m):
    assert read((BLOCK, properties)).heights_m == pytest.approx([height_m])


def test_a_note_counts_the_assumed_heights_and_names_the_unreadable(read):
    tags = [{"height": 9}, {"building:levels": 2}, {}, {"height": "tall"}]
    found = read(*((BLOCK, each) for each in tags), default_height_m=20)
    assert found.heights_m.tolist() == [9, 6, 20, 20]
    assert "Of 4 buildings, 2 were assumed to be 20 m high, 1 have 3 m" in found.notes[0]
    assert "impossible height in a feature: number 4" in found.notes[1]


def test_degrees_become_metres_from_the_origin(read):
    # At 50° north on WGS 84, a thousandth of a degree is 71.70 m east and 111.23 m north.
    ring = [[10, 50], [10.001, 50], [10.001, 50.001], [10, 50.001], [10, 50]]
    [footprint] = read(({"type": "Polygon", "coordinates": [ring]}, {})).footprints
    assert footprint.bounds == pytest.approx((0, 0, 71.70, 111.23), abs=0.01)


def test_holes_and_multipolygons_keep_their_shape(read):
    court = BLOCK - shapely.box(15, 15, 25, 25)
    found = read((shapely.MultiPolygon([court, shapely.box(50, 0, 60, 10)]), {"height": 20}))
    assert found.roof_m([(12, 12), (20, 20), (55, 5), (40, 5)]).tolist() == [20, 0, 20, 0]


def test_bad_geometry_is_mended_or_left_out_by_number(read):
    bow_tie = shapely.Polygon([(0, 0), (20, 20), (20, 0), (0, 20)])
    flat = shapely.Polygon([(0, 0), (5, 0), (9, 0)])
    broken = {"type": "Polygon", "coordinates": [[[10, 50], ["east", 50]]]}
    shapes = [bow_tie, flat, shapely.Point(0, 0), broken, None]
    found = read(*((shape, {"height": 9}) for shape in shapes))
    assert shapely.area(found.footprints).sum() == pytest.approx(200, abs=0.1)
    assert found.notes == (
        "b.geojson: Left out 2 features with missing or malformed geometry; the first is number 4.",
        "b.geojson: Left out a feature drawn as a point or a line: number 3.",
        "b.geojson: Mended a feature whose outline crosses itself: number 1.",
        "b.geojson: Left out a feature with no area: number 2.",
    )


SQUARE = [[10, 50], [10.001, 50], [10.001, 50.001], [10, 50.001], [10, 50]]


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize(
    "rings", [[], [[]], [SQUARE[:2]], [[*SQUARE[:3], [10, None]]], [[[10]] * 4], [[SQUARE]], None]
)
def test_a_malformed_polygon_leaves_each_other_one_its_own_height(read, rings, last):
    features = [(BLOCK, {"height": 7}), (shapely.box(50, 0, 60, 10), {"height": 8})]
    features.insert(2 if last else 0, ({"type": "Polygon", "coordinates": rings}, {"height": 9}))
    found = read(*features)
    assert found.heights_m.tolist() == [7, 8]
    assert shapely.area(found.footprints) == pytest.approx([400, 100], rel=0.01)
    assert "malformed geometry" in found.notes[0]


IN_METRES = shapely.box(385_000, 6_672_000, 385_020, 6_672_020).__geo_interface__


@pytest.mark.parametrize(
    ("shapes", "origin", "message"),
    [
        ([], city.ORIGIN, "no footprints"),
        ([shapely.Point(0, 0), None], city.ORIGIN, "feature 2 has missing or malformed geometry"),
        ([shapely.Polygon([(0, 0), (5, 0), (9, 0)])], city.ORIGIN, "no footprint has any area"),
        ([BLOCK, IN_METRES], city.ORIGIN, "feature 2: .* not a longitude and a latitude"),
        ([BLOCK], (50, 10), "feature 1, .* limit of 100 km from the origin"),
        ([BLOCK], (10, 95), "origin should be a longitude and a latitude"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_cause(read, shapes, origin, message):
    with pytest.raises(InputError, match=message):
        read(*((shape, {}) for shape in shapes), origin=origin)


def test_helsinki_is_read_whole_and_its_sight_agrees_with_sampling(real_data):
    found = Buildings.read(real_data / "helsinki/buildings.geojson", origin=(24.944, 60.1715))
    assert "Of 446 buildings, 292 were assumed" in found.notes[0]
    assert 12.13 in found.heights_m
    users_m = np.random.default_rng(0).normal((-250, -200), 60, (100, 2))
    ends_m = np.column_stack([users_m, np.full(100, 1.5)])
    seen = found.line_of_sight((-250, -200, 60), users_m)
    assert 10 < seen.sum() < 90
    hidden = city.hits(found.within((-500, -450, 0, 50)), (-250, -200, 60), ends_m, samples=1500)
    assert seen.tolist() == (~hidden).tolist()
