"""Routes from 140 pads to service points and back, among generated zones and tall buildings."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import shapely

from skylease_models.flight.airspace import Router
from skylease_models.flight.routing import Point
from skylease_protocol.airspace import Zone

_PADS, _REQUESTS, _REPEATS = 140, 5, 5
_NOW_S = 0.0, 600.0


def measure() -> dict[str, list[float]]:
    rows = defaultdict(list)
    for seed in range(_REPEATS):
        rng = random.Random(seed)
        maps = {
            "50 zones": (_zones(rng), 120.0, 5000.0),
            "300 buildings": (_buildings(rng), 20.0, 900.0),
        }
        for name, (obstacles, ceiling_m, reach_m) in maps.items():
            for row, taken_s in _timings(rng, obstacles, ceiling_m, reach_m):
                rows[f"{name}: {row}, in ms"].append(1e3 * taken_s)
    return rows


def _timings(
    rng: random.Random, obstacles: Sequence[Zone], ceiling_m: float, reach_m: float
) -> Iterator[tuple[str, float]]:
    area_m = -reach_m, -reach_m, reach_m, reach_m
    began_s = time.process_time()
    router = Router(ceiling_m, area_m, obstacles)
    yield "index", time.process_time() - began_s

    def open_near(y_m: float, spread_m: float, altitude_m: float) -> Point:
        while True:
            point_m = rng.gauss(0, spread_m), rng.gauss(y_m, spread_m), altitude_m
            if router.is_open(point_m, _NOW_S):
                return point_m

    pads_m = [open_near(-0.6 * reach_m, 75, 0.0) for _ in range(_PADS)]
    points_m = [open_near(0.4 * reach_m, 0.2 * reach_m, 20.0) for _ in range(_REQUESTS)]
    began_s = time.process_time()
    router.route(pads_m[0], points_m[0], _NOW_S)
    yield "first route", time.process_time() - began_s

    began_s = time.process_time()
    for point_m in points_m:
        for pad_m in pads_m:
            router.route(pad_m, point_m, _NOW_S)
            router.route(point_m, pad_m, _NOW_S)
    yield "later route", (time.process_time() - began_s) / (2 * _PADS * _REQUESTS)

    wall = [
        _zone(shapely.Point(k * reach_m / 10, 0).buffer(reach_m / 15, 4)) for k in range(-10, 11)
    ]
    router = Router(ceiling_m, area_m, [*obstacles, *wall])
    began_s = time.process_time()
    router.route(pads_m[0], max(points_m, key=lambda point_m: point_m[1]), _NOW_S)
    yield "first refusal", time.process_time() - began_s


def _zones(rng: random.Random) -> list[Zone]:
    """Circles of 60 corners, half of which have a top under the ceiling."""
    return [
        _zone(
            shapely.Point(rng.uniform(-4e3, 4e3), rng.uniform(-2e3, 4e3)).buffer(
                rng.uniform(100, 600), 15
            ),
            rng.uniform(40, 110) if number % 2 else None,
        )
        for number in range(50)
    ]


def _buildings(rng: random.Random) -> list[Zone]:
    """Ten corners each, in 300 of the 400 blocks of a town."""
    blocks = [(80.0 * i - 760, 80.0 * j - 760) for i in range(20) for j in range(20)]

    def corner(x_m: float, y_m: float, angle: float) -> tuple[float, float]:
        radius_m = rng.uniform(25, 42)
        return x_m + radius_m * math.cos(angle), y_m + radius_m * math.sin(angle)

    return [
        _zone(shapely.Polygon([corner(*block, k * math.tau / 10) for k in range(10)]))
        for block in rng.sample(blocks, 300)
    ]


def _zone(shape: shapely.Polygon, top_m: float | None = None) -> Zone:
    return Zone(name="generated", rings_m=(tuple(shape.exterior.coords),), floor_m=0.0, top_m=top_m)
