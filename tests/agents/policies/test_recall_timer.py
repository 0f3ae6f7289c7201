import pytest

from skylease_agents.policies.recall_timer import RecallTimer
from support.situations import hire, rules, situation


def recalled_s(held, unwanted_at=lambda now_s: True, **fields):
    """When a hire is first due, in reviews that are a second apart."""
    timer = RecallTimer()
    for now_s in range(500):
        timer.begin(situation(held, now_s=now_s, **{"rules": rules(depot=True)} | fields))
        if timer.due([held] if unwanted_at(now_s) else []):
            return now_s
    return None


def test_a_uav_that_takes_longer_to_get_back_is_kept_longer():
    near_s, far_s = (recalled_s(hire(), lead_s=lead_s) for lead_s in (40, 400))
    assert 0 < near_s < far_s < 400


def test_without_depots_it_does_not_wait():
    assert recalled_s(hire(), rules=rules("contract")) == 0


def test_a_review_that_wants_the_uav_starts_the_wait_over():
    assert recalled_s(hire(), lambda now_s: now_s != 2) == 3 + recalled_s(hire())


def test_noise_recalls_nobody():
    assert recalled_s(hire(), lambda now_s: now_s % 2) is None


@pytest.mark.parametrize("fields", [{"on_pad": True}, {"end_s": 50}], ids=["on-pad", "leaving"])
def test_a_uav_that_has_not_taken_off_or_is_about_to_leave_does_not_wait(fields):
    assert recalled_s(hire(**fields)) == 0
