"""What a policy is told of how far ahead to ask, and of UAVs that have yet to take off."""

import pytest

import skylease
from support.depot import DEPOT

REVIEW_S = 2


def reviews(changes):
    """A run with one hire, and its station's situation at each review."""
    seen = []

    class Watcher(skylease.Policy):
        def decide(self, situation):
            seen.append(situation)
            return skylease.Orders(hire_bps=50e6 * (10 <= situation.now_s < 16))

    one = {key: DEPOT[key][:1] for key in ("sites", "crowds")}
    keys = {"station.policy": Watcher, "station.review_s": REVIEW_S, "duration_s": 160}
    lasting = {"contract.service_s": 400, "fleet.battery_wh": 500}
    batch = {"mechanism": "batch", "contract.revenue_per_bit": 1e-4}
    run = skylease.simulate(DEPOT | one, changes=keys | lasting | batch | changes)
    return run, seen


@pytest.mark.parametrize("south_m", [300, 1500])
def test_a_successor_is_asked_for_as_far_ahead_as_the_depot_is_distant(south_m):
    run, seen = reviews({"depots.0.position_m": [0, -south_m]})
    [travel_s] = run.contracts.travel_s
    assert travel_s + REVIEW_S < seen[-1].lead_s < travel_s + 20


def test_with_contracts_of_length_t_it_is_asked_for_as_early_as_any_uav_might_need():
    near, far = (
        reviews({"mechanism": "second-score", "depots.0.position_m": [0, -south_m]})[1]
        for south_m in (300, 1500)
    )
    assert near[-1].lead_s == far[-1].lead_s


def test_a_depot_out_of_reach_does_not_count():
    far = {"name": "Far", "position_m": [0, 9000], "chargers": 1}
    alone, beside = (reviews({"depots": [*DEPOT["depots"], *more]})[1] for more in ([], [far]))
    assert beside[0].lead_s == alone[0].lead_s


def test_a_hire_is_on_its_pad_until_its_launch_is_over():
    run, seen = reviews({"fleet.launch_s": 30})
    [start_s] = run.contracts.start_s
    on_pad = {now.now_s - start_s: hire.on_pad for now in seen for hire in now.hires}
    assert on_pad == {since_s: since_s < 30 for since_s in on_pad}
    assert set(on_pad.values()) == {True, False}
