"""The plan behind a bound's `schedule`, as a map for GIS tools."""

import io
from collections.abc import Iterator

from shapely import LineString, Point

from skylease.results.plan_rows import leg_rows, service_rows
from skylease_data.positions import Plane
from skylease_orchestrator.analysis.export.antimeridian import Json, feature
from skylease_orchestrator.analysis.export.geojson import fixed_features, write_features
from skylease_orchestrator.bound.result import Bound


def plan_geojson(bound: Bound) -> bytes:
    """With the kinds of a run's export. The scenario must have an origin."""
    write_features(_features(bound), out := io.BytesIO())
    return out.getvalue()


def _features(bound: Bound) -> Iterator[Json]:
    plane = Plane(bound.header.origin)
    yield from fixed_features(bound.header)
    for leg in leg_rows(bound):
        start_m, end_m = (leg.start_x_m, leg.start_y_m), (leg.end_x_m, leg.end_y_m)
        if start_m != end_m:
            yield feature(LineString([start_m, end_m]), plane, kind="flight", **leg._asdict())
    for each in service_rows(bound):
        yield feature(Point(each.x_m, each.y_m), plane, kind="service point", **each._asdict())
