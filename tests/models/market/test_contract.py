from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skylease_models.market.auction import Valuation
from skylease_models.market.contract import (
    Menu,
    Terms,
    affordable_power_w,
    energy_j,
    service_value,
    station_utility,
    travel_time_s,
    uav_type,
    uav_utility,
)
from support.hotspots import round_crowd_capacity

PAPER = Terms()

# By demand: γ, then θ for each of the flights below.
TYPES = {
    129.6e6: (3.2e-09, [100000.0, 101886.7924528302, 105263.15789473684, 111111.11111111112]),
    324e9: (5.12e-16, [250000000.0, 254716981.13207546, 263157894.7368421, 277777777.7777778]),
}
# Flight time, power, payment, energy and utility. The demand changes none of them.
CONTRACTS = [
    (0, 16.0, 41472.0, 34560.0, 0.0),
    (20, 16.609469562121753, 42254.49056603774, 34966.03773584906, 295.2452830188704),
    (54, 17.72853185595568, 43654.73684210527, 35685.47368421053, 832.1684210526364),
    (108, 19.753086419753092, 46080.0, 36912.0, 1785.6),
]


def outcome(menu, claimed_s, travel_s, terms):
    """The power, payment, energy and utility of a hired UAV that claims one flight time."""
    theta = uav_type(menu.demand_bits, claimed_s, terms)
    power_w, payment = menu.power_w(theta), menu.payment(theta)
    spent_j = energy_j(travel_s, power_w, terms)
    return power_w, payment, spent_j, uav_utility(payment, travel_s, power_w, terms)


def utility_share(menu, claimed_s, travel_s, terms):
    """Utility as a share of the nearest type's pay, so that one tolerance fits every scale."""
    return outcome(menu, claimed_s, travel_s, terms)[3] / outcome(menu, 0, 0, terms)[1]


@pytest.mark.parametrize("demand_bits", TYPES)
def test_gamma_and_types_match_the_reference(demand_bits):
    gamma, thetas = TYPES[demand_bits]
    found = [uav_type(demand_bits, travel_s, PAPER) for travel_s, *_ in CONTRACTS]
    found.append(Menu.of_paper(demand_bits, PAPER).gamma)
    np.testing.assert_allclose(found, [*thetas, gamma], rtol=1e-12)


@pytest.mark.parametrize("demand_bits", TYPES)
@pytest.mark.parametrize("contract", CONTRACTS)
def test_honest_contract_matches_the_reference(demand_bits, contract):
    travel_s, *expected = contract
    found = outcome(Menu.of_paper(demand_bits, PAPER), travel_s, travel_s, PAPER)
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize(
    ("travel_s", "spent_j", "utility"), [(20, 34320, 288), (54, 33912, 777.6), (108, 33264, 1555.2)]
)
def test_understated_flight_matches_the_reference(travel_s, spent_j, utility):
    found = outcome(Menu.of_paper(129.6e6, PAPER), 0, travel_s, PAPER)
    assert found == pytest.approx((16, 41472, spent_j, utility), rel=1e-12)


@pytest.mark.parametrize(
    ("travel_s", "spent_j", "utility"),
    [
        (20, 35366.03773584906, -184.7547169811296),
        (54, 36765.47368421053, -463.8315789473636),
        (108, 39072.0, -806.4),
    ],
)
def test_costly_propulsion_matches_the_reference(travel_s, spent_j, utility):
    terms = replace(PAPER, propulsion_w=40)
    found = outcome(Menu.of_paper(129.6e6, terms), travel_s, travel_s, terms)
    assert found[2:] == pytest.approx((spent_j, utility), rel=1e-12)


def test_station_breaks_even_at_the_reference_capacity():
    assert station_utility(41472, 426666666.6666667, 0, PAPER) == pytest.approx(0, abs=1e-9)


quick = settings(max_examples=50)
demands = st.floats(1e3, 1e13)
shares = st.floats(0, 1)
any_terms = st.builds(
    Terms,
    service_s=st.floats(60, 7200),
    energy_price=st.floats(0.01, 100),
    hover_w=st.floats(1, 500),
    propulsion_w=st.floats(0, 1000),
    kappa=st.floats(0.01, 0.9),
)
# In whole tenths of a watt, so that equal ends come up often.
power_ranges = st.lists(st.integers(1, 400).map(lambda n: n / 10), min_size=2, max_size=2).map(
    sorted
)


@quick
@given(demands, any_terms, shares)
def test_a_type_stands_for_its_flight_time(demand_bits, terms, far):
    theta = uav_type(demand_bits, far * terms.max_travel_s, terms)
    found_s = travel_time_s(demand_bits, theta, terms)
    assert found_s == pytest.approx(far * terms.max_travel_s, abs=1e-9)


@quick
@given(any_terms, shares, st.floats(0, 50))
def test_affordable_power_just_empties_the_battery(terms, far, power_w):
    travel_s = far * terms.max_travel_s
    battery_j = energy_j(travel_s, power_w, terms)
    assert affordable_power_w(battery_j, travel_s, terms) == pytest.approx(power_w, abs=1e-9)


@quick
@given(demands, any_terms, shares, shares)
def test_every_type_takes_part_in_the_papers_menu(demand_bits, terms, far, propulsion):
    terms = replace(terms, propulsion_w=propulsion * 2 * terms.hover_w)
    travel_s = far * terms.max_travel_s
    assert utility_share(Menu.of_paper(demand_bits, terms), travel_s, travel_s, terms) > -1e-12


@quick
@given(demands, any_terms, shares, shares)
def test_no_hired_type_gains_by_lying_in_the_papers_menu(demand_bits, terms, far, claimed):
    menu, travel_s = Menu.of_paper(demand_bits, terms), far * terms.max_travel_s
    lie = utility_share(menu, claimed * terms.max_travel_s, travel_s, terms)
    assert lie <= utility_share(menu, travel_s, travel_s, terms) + 1e-12


@quick
@given(demands, any_terms, power_ranges)
def test_every_type_takes_part_in_the_fitted_menu_and_one_gains_nothing(demand_bits, terms, powers):
    menu = Menu.fitted(demand_bits, *powers, terms)
    least = min(utility_share(menu, t, t, terms) for t in np.linspace(0, terms.max_travel_s, 101))
    assert -1e-9 < least < 1e-3


@quick
@given(demands, any_terms, power_ranges, shares, shares)
def test_no_hired_type_gains_by_lying_in_the_fitted_menu(demand_bits, terms, powers, far, claimed):
    menu, travel_s = Menu.fitted(demand_bits, *powers, terms), far * terms.max_travel_s
    lie = utility_share(menu, claimed * terms.max_travel_s, travel_s, terms)
    assert lie <= utility_share(menu, travel_s, travel_s, terms) + 1e-9


@quick
@given(demands, any_terms, power_ranges)
def test_fitted_menu_spans_the_given_powers(demand_bits, terms, powers):
    menu = Menu.fitted(demand_bits, *powers, terms)
    ends = [outcome(menu, t, t, terms)[0] for t in (0, terms.max_travel_s)]
    assert ends == pytest.approx(powers)


def test_fitted_menu_is_the_papers_on_the_papers_powers():
    menu = Menu.fitted(129.6e6, 16, 16 / 0.9**2, PAPER)
    assert outcome(menu, 54, 54, PAPER) == pytest.approx(CONTRACTS[2][1:])


def test_a_price_that_ignores_the_type_rewards_lying():
    class FlatPay(Menu):
        def payment(self, theta):
            return 46080.0

    menu = FlatPay(129.6e6, 3.2e-9)
    assert utility_share(menu, 0, 54, PAPER) > utility_share(menu, 54, 54, PAPER) + 0.01


CURVE = round_crowd_capacity(50, 40)
VALUATION = Valuation(CURVE.bandwidth_hz, CURVE.mean_gain, PAPER)


@quick
@given(st.floats(1e-9, 20))
def test_announced_value_never_exceeds_that_of_the_true_capacity(power_w):
    assert VALUATION.value(30, power_w) <= service_value(CURVE.rate_bps(power_w), 30, PAPER)


def test_best_power_maximises_the_joint_gain():
    powers_w = np.arange(0.01, 20, 0.01)
    gains = [VALUATION.value(0, p) - 1.2 * energy_j(0, p, PAPER) for p in powers_w]
    assert VALUATION.best_power_w(1.2) == pytest.approx(powers_w[np.argmax(gains)], abs=0.01)
