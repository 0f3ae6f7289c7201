import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skylease_models.radio.scheduler import allocate, demand_weighted, equal_airtime, pooled

RULES = pytest.mark.parametrize("rule", [equal_airtime, demand_weighted])
AMOUNTS = st.just(0.0) | st.floats(1e-2, 1e9)
USERS = st.lists(st.tuples(AMOUNTS, AMOUNTS), max_size=8).map(lambda x: np.reshape(x, (-1, 2)).T)


def got(demand, link_bps, airtime, rule):
    return allocate(np.array(demand, float), np.array(link_bps, float), airtime, rule).tolist()


def test_equal_airtime_shares_what_a_light_user_leaves():
    # They need 1 s, 30 s and 10 s. The first has its 1 s, and the others 3 s each.
    assert got([10, 300, 10], [10, 10, 1], 7, equal_airtime) == pytest.approx([10, 30, 3])


def test_demand_weighted_gives_each_wanted_bit_the_same_time():
    assert got([300, 100], [10, 1], 8, demand_weighted) == pytest.approx([6 * 10, 2 * 1])


def test_demand_weighted_shares_what_a_good_link_leaves():
    assert got([100, 100], [100, 1], 8, demand_weighted) == pytest.approx([100, 7])


@RULES
@given(USERS, st.floats(0, 100))
def test_no_rule_wastes_airtime_or_gives_more_than_is_wanted(rule, users, airtime):
    demand, link_bps = users
    bits, linked = allocate(demand, link_bps, airtime, rule), link_bps > 0
    assert ((bits >= 0) & (bits <= demand * linked)).all()
    needed, used = ((each[linked] / link_bps[linked]).sum() for each in (demand, bits))
    assert used == pytest.approx(min(needed, airtime))


@RULES
@given(AMOUNTS, AMOUNTS, st.floats(0, 100))
def test_pooled_is_any_rule_for_one_user(rule, demand, link_bps, airtime):
    assert [pooled(demand, link_bps, airtime)] == pytest.approx(
        got([demand], [link_bps], airtime, rule)
    )
