"""GeoJSON as a table: a row for each feature, with its properties and its centre."""

import csv
import io
from collections import Counter

import numpy as np
import shapely

from skylease_data.errors import InputError
from skylease_data.forms.sheet import Sheet
from skylease_data.geojson import features_of
from skylease_data.text import Content

FEATURE_ID = "feature id"

_MOST_PROPERTIES = 40
_LONGEST_VALUE = 200


def features_sheet(content: Content) -> Sheet:
    """A feature's own id is the column `FEATURE_ID`. Its geometry overrules any lon and lat."""
    features = features_of(content)
    if not features:
        raise InputError(f"{content.name}: it has no features")
    counts = Counter(key for feature in features for key in feature.properties)
    keys = [
        key
        for key, _ in counts.most_common(_MOST_PROPERTIES)
        if key.strip().lower() not in ("lon", "lat", FEATURE_ID)
    ]
    own_ids = any(feature.id is not None for feature in features)
    with np.errstate(all="ignore"):
        centres = shapely.centroid(np.array([feature.geometry for feature in features]))
    centres[shapely.is_empty(centres)] = None
    points = zip(shapely.get_x(centres).tolist(), shapely.get_y(centres).tolist(), strict=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["lon", "lat", *map(_cell, keys), *[FEATURE_ID] * own_ids])
    for feature, point in zip(features, points, strict=True):
        values = [*map(feature.properties.get, keys), *[feature.id] * own_ids]
        # "none" keeps a feature with no geometry from passing for an empty row.
        writer.writerow([*(point if feature.geometry else ["none"] * 2), *map(_cell, values)])
    return Sheet.made(content.name, text.getvalue().encode(errors="replace"), "feature")


def _cell(value: object) -> str:
    if value is None or isinstance(value, list | dict):
        return ""
    return " ".join(str(value)[:_LONGEST_VALUE].replace("\0", "").split())
