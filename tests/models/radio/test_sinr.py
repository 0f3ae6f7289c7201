"""Rates, antennas and interference, against values worked out from the standards' formulas."""

import math

import numpy as np
import pytest

from skylease_models.radio.antenna import array_gain, element_gain_db, mean_beam
from skylease_models.radio.capacity import CapacityCurve
from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.parameters import ENVIRONMENTS, MODEMS, Environment, Radio
from skylease_models.radio.sinr import Downlink, Transmitter

# With no excess loss, LOS and NLOS are alike, and a link can be worked out on paper.
FREE_SPACE = Environment(9.6, 0.28, 0.0, 0.0)
BELOW = np.zeros((1, 2))
USERS_M = np.random.default_rng(0).normal(0, 70, (400, 2))


def efficiency(on_air, **radio):
    """The bit/s/Hz of the first UAV's first link."""
    return Downlink(Radio(FREE_SPACE, **radio)).rates_bps(on_air)[0][0] / 20e6


def sinr_db(on_air, **radio):
    return 10 * math.log10(2 ** efficiency(on_air, **radio) - 1)


def overhead(power_w=1.0):
    return Transmitter((0, 0, 100), power_w, BELOW)


def at_snr(snr_db):
    return [overhead(10 ** ((snr_db - 52.5213) / 10))]


def test_a_lone_link_has_the_snr_of_its_budget():
    # 30 dBm, less 78.468 dB over 100 m at 2 GHz, against −100.990 dBm in 20 MHz.
    assert sinr_db([overhead()]) == pytest.approx(52.521, abs=1e-3)


def test_the_noise_figure_comes_off_the_snr():
    assert sinr_db([overhead()], noise_figure_db=9) == pytest.approx(43.521, abs=1e-3)


@pytest.mark.parametrize(
    ("snr_db", "expected"),
    [(-10.1, 0), (-9.9, 0.0844), (0, 0.6), (10, 2.0757), (30, 5.9803), (70, 5.9803)],
)
def test_the_nr_rate_starts_at_minus_10_db_and_stops_at_5_98(snr_db, expected):
    assert efficiency(at_snr(snr_db), rate="nr") == pytest.approx(expected, abs=1e-4)


def test_the_element_is_3_db_down_at_half_its_beamwidth_and_never_more_than_30():
    assert element_gain_db(np.array([0, 32.5, 65, 180])).tolist() == [8, 5, -4, -22]


def test_a_downward_antenna_gains_by_the_angle_from_straight_down():
    uav = [Transmitter((0, 0, 100), 1.0, np.array([[100.0, 0]]))]
    gain_db = sinr_db(uav, antenna="downward") - sinr_db(uav)
    assert gain_db == pytest.approx(8 - 12 * (45 / 65) ** 2)


@pytest.mark.parametrize(("size", "gain_db"), [(8, 18.06), (4, 12.04), (1, 0)])
def test_an_array_gains_its_number_of_elements_at_boresight(size, gain_db):
    element_db = sinr_db([overhead()], antenna="downward")
    array_db = sinr_db([overhead()], antenna="array", array_size=size)
    assert array_db - element_db == pytest.approx(gain_db, abs=0.005)
    peak = array_gain(mean_beam(size, BELOW, np.ones(1)), BELOW)
    assert 10 * np.log10(peak) == pytest.approx(gain_db, abs=0.005)


@pytest.mark.parametrize("size", [2, 5, 8])
def test_the_mean_beam_is_the_mean_of_the_sums_over_elements(size):
    rng = np.random.default_rng(size)
    steered, toward = rng.uniform(-0.7, 0.7, (2, 30, 2))
    turns = rng.dirichlet(np.ones(30))
    elements = np.indices((size, size)).reshape(2, -1)
    fields = np.exp(1j * np.pi * (toward[:, None] - steered) @ elements).sum(axis=2) / size
    found = array_gain(mean_beam(size, steered, turns), toward)
    assert found == pytest.approx(np.abs(fields) ** 2 @ turns, rel=1e-3)


def pair(carrier=0, their_user_m=(200.0, 0.0)):
    return [overhead(), Transmitter((200, 0, 100), 2.0, np.array([their_user_m]), None, carrier)]


def test_two_uavs_have_the_sinr_worked_out_by_hand():
    # Twice the power from √5 times as far is 0.4 of the signal, and the noise is 5.596e-6 of it.
    assert sinr_db(pair(), interference=True) == pytest.approx(-10 * math.log10(0.400005596))


def test_interference_needs_the_setting_and_a_shared_carrier():
    alone_db = sinr_db([overhead()])
    assert sinr_db(pair()) == sinr_db(pair(carrier=1), interference=True, carriers=2) == alone_db


def test_an_array_harms_most_the_users_that_it_points_at():
    # Both arrays are on the same user, who is 63.435° off the second's axis: 11.429 dB down.
    aimed_db = sinr_db(pair(their_user_m=(0.0, 0.0)), interference=True, antenna="array")
    assert aimed_db == pytest.approx(3.979 + 11.429, abs=0.002)
    # Steered straight down, its gain there is sin²(4πu) / sin²(πu/2) at u = 2/√5: 18.20 dB less.
    assert sinr_db(pair(), interference=True, antenna="array") == pytest.approx(33.61, abs=0.01)


def test_a_uav_with_no_users_is_still_heard():
    idle = Transmitter((200, 0, 100), 2.0, np.empty((0, 2)))
    radio = {"interference": True, "antenna": "array"}
    assert sinr_db([overhead(), idle], **radio) == pytest.approx(sinr_db(pair(), **radio))


@pytest.mark.parametrize("shadowing", [False, True])
def test_the_default_radio_gives_the_papers_links(shadowing):
    radio = Radio(ENVIRONMENTS["urban"], shadowing=shadowing)
    [rates_bps] = Downlink(radio).rates_bps([Transmitter((0, 0, 50), 3.0, USERS_M)])
    assert rates_bps == pytest.approx(link_rate_bps(radio, np.hypot(*USERS_M.T), 50, 3.0))


@pytest.mark.parametrize("power_w", [0.01, 1.0, 20.0])
@pytest.mark.parametrize("rate", ["shannon", "nr"])
def test_a_capacity_curve_is_the_mean_of_the_links(rate, power_w):
    downlink = Downlink(Radio(ENVIRONMENTS["paper"], rate=rate, antenna="array", interference=True))
    other = Transmitter((150, 0, 60), 16.0, USERS_M + np.array([150, 0]))
    uav = Transmitter((0, 0, 60), power_w, USERS_M)
    mean_bps = downlink.rates_bps([uav, other])[0].mean()
    assert downlink.capacity(uav, [other]).rate_bps(power_w) == pytest.approx(mean_bps, rel=0.01)


CAPPED = CapacityCurve(100e6, (0.02, 3.0, 500.0), (0.3, 0.3, 0.4), MODEMS["nr"])


def test_the_least_power_carries_the_rate_and_none_passes_the_ceiling():
    for rate_bps in (1e6, 200e6, 598e6):
        power_w = CAPPED.power_w(rate_bps)
        assert CAPPED.rate_bps(power_w * 0.999) < rate_bps <= CAPPED.rate_bps(power_w)
    assert CAPPED.power_w(599e6) == math.inf


@pytest.mark.parametrize("bps_per_watt", [1e5, 4e6, 5.5e6, 1.3e7, 1e9, 1e13])
@pytest.mark.parametrize("range_w", [(0.0, 20.0), (3.0, 4.0), (0.5, 5.0001)])
def test_the_best_power_beats_every_other_across_floors_and_ceilings(bps_per_watt, range_w):
    best_w = CAPPED.best_power_w(bps_per_watt, *range_w)
    surplus = [CAPPED.rate_bps(p) - bps_per_watt * p for p in (best_w, *np.linspace(*range_w, 999))]
    assert range_w[0] <= best_w <= range_w[1]
    assert surplus[0] >= max(surplus) - 1e-3
