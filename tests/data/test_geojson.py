"""GeoJSON is read within limits, and anything else gets a message."""

import gzip
import json

import pytest

from skylease_data import geojson
from skylease_data.errors import InputError
from skylease_data.geojson import read_features


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def saved(folder, *features, **members):
    path = folder / "features.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def test_features_keep_their_number_id_properties_and_two_dimensions(tmp_path):
    path = saved(tmp_path, feature(point(10, 50, 3), name="[" * 99) | {"id": 7})
    path.write_bytes(gzip.compress(path.read_text().encode("utf-16")))
    (read,) = read_features(path)
    assert (read.number, read.id, read.properties) == (1, 7, {"name": "[" * 99})
    assert read.geometry.wkt == "POINT (10 50)"


@pytest.mark.parametrize(
    "geometry",
    [None, 3, {}, point(), point("a", "b"), point(float("nan"), 1), point(10**400, 1)],
)
def test_a_malformed_geometry_is_none(tmp_path, geometry):
    assert read_features(saved(tmp_path, feature(geometry)))[0].geometry is None


def test_a_named_projection_is_converted_to_degrees(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    (read,) = read_features(saved(tmp_path, feature(point(500_000, 0)), crs=crs))
    assert read.geometry.coords[0] == pytest.approx((9, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"features": [', "not valid JSON.*line 1"),
        ("[1, 2]", "not GeoJSON"),
        ('{"type": "Topology"}', "TopoJSON"),
        ('{"features": [1]}', "feature 1 is not"),
        ('{"features": [], "crs": {"properties": {"name": "Mars"}}}', "'Mars'"),
        ("[" * 100_000, "limit of 32 levels"),
        ("[" + "[]," * geojson.MAX_VALUES, "8,000,000 JSON values"),
        ('{"features": [' + "{}," * geojson.MAX_FEATURES + "{}]}", "250,001 features"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, text, cause):
    (path := tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(InputError, match=f"bad.geojson: .*{cause}"):
        read_features(path)
