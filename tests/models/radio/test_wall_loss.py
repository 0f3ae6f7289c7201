"""Users indoors, against values worked out from TR 38.901's formula."""

import numpy as np
import pytest
import shapely

from skylease_models.geometry.buildings import BuildingMap
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.radio.sinr import Downlink, Transmitter
from skylease_models.radio.wall_loss import outer_wall_db
from support import city

HALL = shapely.box(0, 0, 100, 100)
UAV_M = np.array([[-30.0, 50, 60]])


def downlinks(footprints, **radio):
    """Without the wall loss, and with it."""
    buildings = BuildingMap(footprints, [20] * len(footprints))
    radios = (Radio(ENVIRONMENTS["paper"], wall_loss=each, **radio) for each in (False, True))
    return [Downlink(each, buildings) for each in radios]


def loss_db(footprints, *users_m, **radio):
    without, walled = (
        each.mean_gain(UAV_M, np.array(users_m))[0] for each in downlinks(footprints, **radio)
    )
    return 10 * np.log10(without / walled)


@pytest.mark.parametrize(("carrier_hz", "wall_db"), [(2e9, 11.83), (3.5e9, 12.70)])
def test_a_user_loses_the_wall_and_half_a_decibel_a_metre_up_to_25_m(carrier_hz, wall_db):
    found_db = loss_db(
        [HALL], (-1, 50), (0, 50), (10, 50), (50, 96), (50, 50), carrier_hz=carrier_hz
    )
    assert found_db == pytest.approx([0, *(wall_db + np.array([0, 5, 2, 12.5]))], abs=0.005)


def test_a_courtyard_is_outdoors_and_its_walls_are_outer_walls():
    block = HALL - shapely.box(40, 40, 60, 60)
    assert loss_db([block], (50, 50), (38, 50)) == pytest.approx([0, outer_wall_db(2e9) + 1])


@pytest.mark.parametrize(("gap_m", "depth_m"), [(-10, 20), (0, 20), (0.2, 20), (2, 1)])
def test_a_wall_between_neighbours_is_an_outer_wall_only_across_an_alley(gap_m, depth_m):
    pair = [HALL, shapely.box(100 + gap_m, 0, 200, 100)]
    assert loss_db(pair, (99, 20)) == pytest.approx(outer_wall_db(2e9) + depth_m / 2)


def test_depths_are_the_distances_to_the_nearest_open_ground():
    blocks, xy_m = city.blocks(seed=2), np.random.default_rng(0).uniform(-200, 200, (400, 2))
    around_m = shapely.box(-300, -300, 300, 300) - shapely.union_all(blocks.footprints)
    expected_m = shapely.distance(around_m, shapely.points(xy_m))
    expected_m[city.roofs_m(blocks, xy_m) == 0] = np.nan
    assert np.isfinite(expected_m).sum() > 50
    assert blocks.depth_m(xy_m) == pytest.approx(expected_m, abs=1e-6, nan_ok=True)


def test_walls_weaken_interference_as_much_as_the_signal():
    users_m = np.array([[10.0, 50]])
    on_air = [Transmitter((x_m, 50, 60), 16.0, users_m) for x_m in (-30, 150)]
    without, walled = (
        each.noise(on_air[0], on_air) - 1 for each in downlinks([HALL], interference=True)
    )
    assert 10 * np.log10(without / walled) == pytest.approx(16.83, abs=0.005)


def test_a_search_measures_its_users_depths_once(monkeypatch):
    _, walled = downlinks([HALL])
    asked, depth_m = [], walled.buildings.depth_m
    monkeypatch.setattr(walled.buildings, "depth_m", lambda xy_m: asked.append(1) or depth_m(xy_m))
    for east_m in 5.0, 5.0, 5.0, 6.0:
        walled.paths(UAV_M, np.array([[east_m, 50]]))
    assert len(asked) == 2
