import pytest

from skylease_orchestrator.analysis.contracts import Contracts
from support.square import square

# Near a UAV's capacity, so that bursts pass it.
CROWD = {"centre_m": [0, 0], "rate_bps": 400e6, "spread_m": 30, "records_per_s": 1}


def delivered_bits(report_s):
    changes = {"crowds": [CROWD], "timeouts.report_s": report_s, "contract.service_s": 400}
    with square(changes | {"duration_s": 430, "station.max_parts": 1}) as trace:
        return next(iter(Contracts(trace))).delivered_bits


@pytest.mark.parametrize("report_s", [1, 7, 300])
def test_how_often_a_uav_reports_does_not_change_the_bits_delivered(report_s):
    assert delivered_bits(report_s) == pytest.approx(delivered_bits(60), rel=1e-9)
