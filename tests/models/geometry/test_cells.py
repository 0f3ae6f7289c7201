import math

import numpy as np
import pytest

from skylease_models.geometry.cells import Cells, area_m2, circle, contains, uniform_points

SQUARE = ((0.0, 0.0), (10.0, 0.0), (10.0, 10.0), (0.0, 10.0))


@pytest.mark.parametrize("origin_m", [(0, 0), (320_000, 5_812_000)])
def test_a_cell_holds_the_points_nearest_its_station_within_the_radius(origin_m):
    rng = np.random.default_rng(0)
    stations_m, points_m = (rng.uniform(0, 2000, (n, 2)) + origin_m for n in (25, 3000))
    gaps_m = np.linalg.norm(points_m[:, None] - stations_m, axis=2)
    # The circle is drawn as a polygon, which falls short of it by under a metre.
    clear = abs(gaps_m.min(axis=1) - 299.5) > 0.5
    expected = (gaps_m == gaps_m.min(axis=1, keepdims=True)) & (gaps_m < 300)
    cells = Cells(stations_m, 300)
    found = np.column_stack([contains(cells.polygon(i), points_m) for i in range(len(cells))])
    np.testing.assert_array_equal(found[clear], expected[clear])


def test_nearest_gives_the_station_and_its_distance():
    station, distance_m = Cells([(100, 0), (0, 0)], 500).nearest([(3, 4), (100, 900)])
    assert (station.tolist(), distance_m.tolist()) == ([1, 0], [5, 900])


def test_a_lone_station_has_a_disc():
    assert area_m2(Cells([(7, 9)], 500).polygon(0)) == pytest.approx(math.pi * 500**2, rel=2e-3)


def test_a_station_in_a_grid_has_a_square():
    grid_m = [(x, y) for x in (0, 100, 200) for y in (0, 100, 200)]
    assert area_m2(Cells(grid_m, 500).polygon(4)) == pytest.approx(100**2)


def test_stations_at_one_position_share_the_first_ones_cell():
    cells = Cells([(300, 0), (0, 0), (0, 0)], 500)
    assert cells.polygon(1) == cells.polygon(2)
    assert cells.nearest([(1, 1)])[0].tolist() == [1]


@pytest.mark.parametrize("polygon", [SQUARE, SQUARE[::-1]], ids=["anticlockwise", "clockwise"])
def test_a_polygon_contains_its_inside_and_its_edge(polygon):
    assert contains(polygon, [(5, 5), (10, 5), (0, 0), (10.01, 5)]).tolist() == [1, 1, 1, 0]


def test_uniform_points_fill_the_polygon_evenly():
    points_m = uniform_points(np.random.default_rng(0), circle((50, 50), 100), 20_000)
    counts, _ = np.histogram(np.square(points_m - 50).sum(axis=1), bins=4, range=(0, 100**2))
    np.testing.assert_allclose(counts, 5000, rtol=0.04)
