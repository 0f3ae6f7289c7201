from math import dist

import pytest
from scipy.spatial.distance import pdist

from skylease_models.flight.depots import PAD_RANGE_M, NoPadError, Pads


def first(pads, count):
    return [pads.pad_m(uav) for uav in range(count)]


def test_uavs_are_dealt_to_the_depots_in_turn():
    depots_m = [(0, 0), (1000, 0), (0, 1000)]
    pads = Pads(depots_m, 10)
    assert [pads.depot_of(uav) for uav in range(5)] == [0, 1, 2, 0, 1]
    assert first(pads, 3) == depots_m


def test_the_nearest_spots_are_taken_first():
    aways_m = [round(dist(pad_m, (5, 5)), 6) for pad_m in first(Pads([(5, 5)], 10), 300)]
    assert aways_m == sorted(aways_m)
    assert aways_m[:7] == [0] + 6 * [12]


@pytest.mark.parametrize(("separation_m", "spacing_m"), [(0, 2), (5, 7), (20, 24)])
def test_pads_are_wider_apart_than_the_separation_across_depots_too(separation_m, spacing_m):
    pads = Pads([(0, 0), (0, 0), (17, 3)], separation_m)
    assert pdist(first(pads, 60)).min() == pytest.approx(spacing_m)


def test_a_pad_does_not_depend_on_the_order_of_asking():
    one, other = Pads([(0, 0), (30, 0)], 10), Pads([(0, 0), (30, 0)], 10)
    assert [one.pad_m(uav) for uav in reversed(range(40))][::-1] == first(other, 40)


def test_thousands_get_a_pad_of_their_own_in_range():
    pads_m = first(Pads([(0, 0)], 10), 3000)
    assert pdist(pads_m).min() == pytest.approx(3)
    assert max(dist(pad_m, (0, 0)) for pad_m in pads_m) <= PAD_RANGE_M


def test_spots_that_are_not_clear_are_skipped():
    pads = Pads([(0, 0)], 10, lambda _, spots_m: [x_m > 20 for x_m, _ in spots_m])
    assert min(x_m for x_m, _ in first(pads, 50)) > 20


def test_pads_are_shared_once_the_finest_lattice_is_full():
    pads = Pads([(0, 0)], 12, lambda _, spots_m: [spot_m == (0, 0) for spot_m in spots_m])
    assert first(pads, 3) == 3 * [(0, 0)]


def test_a_depot_with_no_clear_spot_is_named():
    pads = Pads([(0, 0), (900, 0)], 12, lambda depot, spots_m: [depot == 0] * len(spots_m))
    with pytest.raises(NoPadError) as error:
        pads.pad_m(1)
    assert error.value.depot == 1
