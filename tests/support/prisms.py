"""Obstacles for routes and service points, from Shapely polygons."""

import math

import shapely

from skylease_protocol.airspace import Zone

AREA_M = (-1000.0, -1000.0, 1000.0, 1000.0)


def prism(shape, floor_m=0.0, **fields):
    rings_m = tuple(tuple(ring.coords) for ring in (shape.exterior, *shape.interiors))
    return Zone(name="generated", rings_m=rings_m, floor_m=floor_m, **fields)


def box(*bounds_m, **fields):
    return prism(shapely.box(*bounds_m), **fields)


def disc(radius_m, hole_m=0, **fields):
    """Centred on the origin."""
    origin = shapely.Point(0, 0)
    return prism(origin.buffer(radius_m) - origin.buffer(hole_m), **fields)


def gap_m(zone, point_m):
    """How far a point is outside a zone."""
    x_m, y_m, altitude_m = point_m
    beside_m = shapely.Polygon(zone.rings_m[0], zone.rings_m[1:]).distance(shapely.Point(x_m, y_m))
    return max(beside_m, zone.floor_m - altitude_m, altitude_m - (zone.top_m or math.inf))
