import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from skylease_models.geometry.raster import OUTSIDE, Region, connected

rasters = arrays(np.intp, (5, 6), elements=st.integers(OUTSIDE, 1), fill=st.nothing())


def signed_area_m2(ring):
    x, y = np.array(ring).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


@settings(max_examples=30)
@given(rasters)
def test_runs_decode_to_the_same_raster(labels):
    np.testing.assert_array_equal(Region.from_labels((0, 0), 1, labels).labels, labels)


@settings(max_examples=40)
@given(rasters)
def test_outlines_less_their_holes_enclose_each_parts_pixels(labels):
    outlines = Region.from_labels((10, 20), 2, labels).outlines()
    areas_m2 = [sum(map(signed_area_m2, rings)) for rings in outlines]
    assert areas_m2 == [4 * (labels == part).sum() for part in range(labels.max() + 1)]


@settings(max_examples=30)
@given(rasters)
def test_connected_pixels_agree_with_scipy(labels):
    mask = labels != OUTSIDE
    mask[2, 5] = True
    pieces, _ = ndimage.label(mask)
    np.testing.assert_array_equal(connected(mask, 2, 5), pieces == pieces[2, 5])


def test_points_get_their_pixels_part_and_others_are_outside():
    region = Region.from_labels((10, 20), 2, np.array([[0, 1], [OUTSIDE, 2]]))
    points_m = [(11, 21), (13, 21), (13, 23), (11, 23), (9.9, 21), (11, 19.9), (1e9, -1e9)]
    assert region.part_at(points_m).tolist() == [0, 1, 2] + [OUTSIDE] * 4
