"""Generated buildings, and a slow way to tell what is inside them that shares no code with ours."""

import json

import numpy as np
import shapely
import shapely.affinity
from matplotlib.path import Path

from skylease_data.positions import Plane
from skylease_models.geometry.buildings import BuildingMap

ORIGIN = (10.0, 50.0)


def blocks(seed=0, reach_m=200, tallest_m=60):
    """A grid of turned blocks, L shapes and courtyards, with streets between them."""
    rng, footprints = np.random.default_rng(seed), []
    for x_m in np.arange(-reach_m, reach_m + 1, 60):
        for y_m in np.arange(-reach_m, reach_m + 1, 60):
            block = shapely.box(-18, -15, 18, 15)
            cut = [shapely.Polygon(), shapely.box(0, 0, 20, 20), shapely.box(-8, -6, 8, 6)]
            turned = shapely.affinity.rotate(block - cut[rng.integers(3)], rng.uniform(0, 360))
            footprints.append(shapely.affinity.translate(turned, x_m, y_m))
    return BuildingMap(footprints, rng.uniform(6, tallest_m, len(footprints)).round(1))


def roofs_m(buildings, xy_m):
    """The roof over each point, by Matplotlib's test of a point in a ring."""
    roofs = np.zeros(len(xy_m))
    for footprint, height_m in zip(buildings.footprints, buildings.heights_m, strict=True):
        box_m = np.reshape(footprint.bounds, (2, 2))
        near = np.flatnonzero(((xy_m >= box_m[0]) & (xy_m <= box_m[1])).all(axis=1))
        inside = Path(footprint.exterior.coords).contains_points(xy_m[near])
        for hole in footprint.interiors:
            inside &= ~Path(hole.coords).contains_points(xy_m[near])
        roofs[near[inside]] = np.maximum(roofs[near[inside]], height_m)
    return roofs


def hits(buildings, starts_m, ends_m, samples=2000):
    """Whether any of many points along each segment lies inside a building."""
    points_m = np.linspace(*np.broadcast_arrays(np.atleast_2d(starts_m), ends_m), samples)
    roofs = roofs_m(buildings, points_m.reshape(-1, 3)[:, :2]).reshape(samples, -1)
    return (points_m[..., 2] < roofs - 1e-6).any(axis=0)


def in_degrees(shape):
    return shapely.transform(shape, Plane(ORIGIN).from_metres).__geo_interface__


def write(path, *features):
    """A GeoJSON file of (geometry, properties) pairs. Shapely geometries are in metres."""
    listed = [
        {
            "type": "Feature",
            "geometry": in_degrees(shape) if isinstance(shape, shapely.Geometry) else shape,
            "properties": properties,
        }
        for shape, properties in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def settings(buildings, folder):
    """The changes that put a scenario among these buildings."""
    heights = ({"height": height_m} for height_m in buildings.heights_m.tolist())
    path = write(folder / "city.geojson", *zip(buildings.footprints, heights, strict=True))
    return {"origin": list(ORIGIN), "radio.buildings": str(path)}
