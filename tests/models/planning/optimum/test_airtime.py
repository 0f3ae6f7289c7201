import numpy as np

from skylease_models.planning.optimum.airtime import (
    AirtimeSpan,
    OpenMinute,
    deal_records,
    share_airtime,
)
from skylease_models.traffic.records import Records


def test_a_uav_clears_its_own_cell_and_turns_to_another_after_the_hiring():
    spans = share_airtime([OpenMinute(0, 60, 1)], np.full((1, 2), 10.0), np.array([900, 200.0]), 2)
    assert spans == [AirtimeSpan(0, 1, 0, 20), AirtimeSpan(0, 0, 22, 60)]


def test_a_uav_with_time_to_spare_stays_on_air():
    spans = share_airtime([OpenMinute(0, 60, None)], np.full((1, 1), 10.0), np.array([200.0]), 2)
    assert spans == [AirtimeSpan(0, 0, 0, 60)]


def test_each_uav_is_dealt_the_nearest_records_of_its_own_time():
    xy_m = np.array([[0.0, 0], [100, 0], [1, 0], [99, 0], [50, 0], [100, 0]])
    records = Records(np.array([1.0, 2, 3, 4, 5, 30]), xy_m, np.full(6, 50.0))
    spans, points_m = [AirtimeSpan(uav, 0, 0, 8) for uav in (0, 1)], xy_m[:2]
    dealt = deal_records(records, spans, points_m, np.array([6.0, 6.0]))
    assert [its.tolist() for its in dealt] == [[0, 2], [1, 3]]
