"""The first station's crowd is at the origin. It plans from 0 s, for 2·T + τ = 410 s."""

import pytest

from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Grant
from support.bench import Bench
from support.depot import DEPOT
from support.prisms import disc, gap_m


def service_point_m(zone, changes):
    station = Bench("station", DEPOT | changes)
    rules = station.welcome.rules
    flight = rules.flight.model_copy(update={"obstacles": (zone,)})
    rules = rules.model_copy(update={"flight": flight})
    station.welcome = station.welcome.model_copy(update={"rules": rules, "life": 0})
    station.restart(wiped=True)
    station.wait(30)
    granted = station.hear(Grant(ticket=1, token=1, expires_s=100), "lock")
    return granted.bodies(Request)[0].service_point_m


@pytest.mark.parametrize("changes", [{}, {"station.policy": "proactive"}])
@pytest.mark.parametrize(("closes_s", "is_avoided"), [(400, True), (500, False)])
def test_a_request_avoids_a_zone_that_closes_while_its_plan_is_in_use(
    changes, closes_s, is_avoided
):
    zone = disc(60, closed_s=((closes_s, 900),))
    assert (gap_m(zone, service_point_m(zone, changes)) >= 1) == is_avoided
