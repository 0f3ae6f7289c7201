import math

import numpy as np
import pytest

from skylease_models.geometry.cells import area_m2, circle, contains
from skylease_models.geometry.raster import OUTSIDE
from skylease_models.prediction.predictors import PREDICTORS
from skylease_models.traffic.crowds import Cluster
from skylease_models.traffic.records import Records
from support.hotspots import (
    CELL,
    EFFICIENCY,
    RADIO,
    SERVICE_S,
    cluster,
    mean_rate_bps,
    plan,
    records_at,
    window,
)

UTM_M = (320_000.0, 5_812_000.0)


@pytest.mark.parametrize("deviation_m", [0, 15, 50, 100])
def test_hotspot_and_demand_of_a_round_crowd_have_their_closed_forms(deviation_m):
    records = window(cluster(60, -30, deviation_m), count=4000)
    # S passes its mean within a radius r, where exp(−r² / 2σ²) is this share.
    bell_m2 = math.tau * (records.xy_m.var(axis=0).mean() + 1)
    left_out = bell_m2 / area_m2(CELL)
    found = plan(records)
    assert found.region.area_m2 == pytest.approx(-bell_m2 * math.log(left_out), rel=0.03)
    assert found.demand_bits == pytest.approx(SERVICE_S * 1e8 * (1 - left_out), rel=0.005)


def test_hotspot_is_only_the_area_around_the_densest_centre():
    found = plan(window(cluster(-250, 0, 20), cluster(250, 0, 45, share=2)))
    assert found.region.part_at([(-250, 0), (250, 0)]).tolist() == [0, OUTSIDE]
    assert found.demand_bits == pytest.approx(SERVICE_S * 1e8 / 3, rel=0.08)


def test_hotspot_joins_crowds_that_touch():
    found = plan(window(cluster(-70, 0, 35), cluster(70, 0, 35)))
    assert found.region.part_at([(-70, 0), (0, 0), (70, 0)]).tolist() == [0, 0, 0]


def test_hotspot_follows_traffic_rather_than_users():
    found = plan(window(cluster(-250, share=4), cluster(250, appetite=20)))
    assert found.region.part_at([(-250, 0), (250, 0)]).tolist() == [OUTSIDE, 0]


def test_one_large_download_does_not_move_the_hotspot():
    xy_m = np.vstack([window(cluster(-200), count=300).xy_m, (300, 0)])
    found = plan(records_at(xy_m, np.r_[np.full(300, 1e7), 3e8]))
    assert found.region.part_at([(-200, 0), (300, 0)]).tolist() == [0, OUTSIDE]


@pytest.mark.parametrize(
    ("crowd", "tolerance"),
    [(cluster(480, 0, 80), 0.04), (cluster(0, 0, 400), 0.06)],
    ids=["on the edge", "filling the cell"],
)
def test_demand_of_a_crowd_cut_by_the_cells_edge_is_what_its_users_ask(crowd, tolerance):
    found, later = plan(window(crowd, count=4000)), window(crowd, count=20_000, seed=1)
    share = (found.region.part_at(later.xy_m) != OUTSIDE).mean()
    assert found.demand_bits == pytest.approx(SERVICE_S * 1e8 * share, rel=tolerance)


@pytest.mark.parametrize("width_m", [3, 12])
@pytest.mark.parametrize("angle_rad", [0, 0.78])
def test_hotspot_in_a_strip_of_a_cell_holds_most_of_the_crowd(width_m, angle_rad):
    corners = np.array([-500, 500, 500, -500]) + np.array([-0.5j, -0.5j, 0.5j, 0.5j]) * width_m
    strip = tuple((z.real, z.imag) for z in corners * np.exp(1j * angle_rad))
    along = Cluster((0, 0), (80, 10), angle_rad, 1.0)
    found = plan(window(along, cell=strip, count=600), cell=strip)
    assert 0.75 < found.demand_bits / (SERVICE_S * 1e8) < 1


def test_hotspot_stays_in_the_cell():
    assert contains(CELL, plan(window(cluster(480, 0, 80))).region.centres_m()).all()


def test_required_power_just_carries_the_demand_to_the_hotspots_users():
    found = plan(window(cluster(60, -30), rate_bps=3e8, count=4000))
    (part,), users_m = found.parts, window(cluster(60, -30), count=20_000, seed=1).xy_m
    users_m = users_m[found.region.part_at(users_m) == 0]
    capacity_bps = mean_rate_bps(RADIO, users_m, part.service_point_m, part.min_power_w)
    assert EFFICIENCY * SERVICE_S * capacity_bps == pytest.approx(part.demand_bits, rel=0.005)


@pytest.fixture(scope="module", params=[(5e8, 2), (1e9, 3), (2.7e9, 7)], ids=str)
def split(request):
    rate_bps, count = request.param
    records = window(cluster(-40), cluster(60, 40, 35), rate_bps=rate_bps, count=4000)
    return records, plan(records), count


def test_every_part_can_be_carried(split):
    _, found, count = split
    assert len(found.parts) == count
    for part in found.parts:
        assert EFFICIENCY * SERVICE_S * part.capacity.rate_bps(16) >= part.demand_bits


def test_one_part_fewer_could_not_be_carried(split):
    records, _, count = split
    parts = plan(records, max_parts=count - 1).parts
    assert any(EFFICIENCY * SERVICE_S * p.capacity.rate_bps(16) < p.demand_bits for p in parts)


def test_parts_hold_equal_shares_of_the_traffic(split):
    _, found, count = split
    later = window(cluster(-40), cluster(60, 40, 35), count=30_000, seed=1)
    counts = np.bincount(found.region.part_at(later.xy_m) + 1)[1:]
    np.testing.assert_allclose(counts, np.full(count, counts.mean()), rtol=0.1)


def test_each_service_point_is_above_its_own_part(split):
    _, found, count = split
    below_m = [part.service_point_m[:2] for part in found.parts]
    assert found.region.part_at(below_m).tolist() == list(range(count))


def test_at_the_cap_on_parts_none_asks_for_more_than_the_sizing_power():
    parts = plan(window(cluster(), rate_bps=1e11), max_parts=4).parts
    assert [part.min_power_w for part in parts] == [16] * 4


def test_the_same_records_give_the_same_plan():
    records = window(cluster(-40), cluster(90, 40, 35), rate_bps=9e8, count=360, size_cv=1)
    assert plan(records) == plan(records)


def test_utm_coordinates_only_shift_the_plan():
    near = window(cluster(60, -30), count=360, size_cv=1)
    far = Records(near.time_s, near.xy_m + UTM_M, near.bits)
    (expected,), (found,) = plan(near).parts, plan(far, cell=circle(UTM_M, 500)).parts
    assert found.demand_bits == pytest.approx(expected.demand_bits)
    shift_m = np.subtract(found.service_point_m, expected.service_point_m)
    np.testing.assert_allclose(shift_m, (*UTM_M, 0), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    "records",
    [records_at([]), records_at([(0, 0)], bits=0), records_at([(900, 0)])],
    ids=["no records", "no bits", "outside the cell"],
)
def test_no_traffic_gives_no_plan(records):
    assert plan(records) is None


def test_a_cell_without_area_is_refused():
    with pytest.raises(ValueError, match="no area"):
        plan(records_at([(0, 0)]), cell=((0, 0), (1, 1), (2, 2)))


SLIVER = ((0, 0), (700, 700), (699, 701))
AWKWARD = {
    "one record": (records_at([(10, 20)]), CELL),
    "one place": (records_at([(10, 20)] * 30, bits=5e9), CELL),
    "a line": (records_at(np.linspace((-90, -50), (90, 50), 40)), CELL),
    "on the edge": (records_at([(500, 0)] * 3), CELL),
    "a tiny cell": (window(cluster(), cell=circle((0, 0), 0.5), count=60), circle((0, 0), 0.5)),
    "a sliver": (window(cluster(500, 500), cell=SLIVER, count=60, rate_bps=9e8), SLIVER),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("name", ["weighted-em", "knn-10", "direct"])
def test_awkward_records_still_give_a_plan(case, name):
    records, cell = AWKWARD[case]
    found = plan(records, cell=cell, predictor=PREDICTORS[name](max_components=2))
    assert 0 < found.demand_bits < 1.05 * SERVICE_S * found.rate_bps
    assert np.isfinite([(*part.service_point_m, part.min_power_w) for part in found.parts]).all()
