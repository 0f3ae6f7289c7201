import numpy as np
import pytest

from skylease_models.flight.power import RotaryWing

SPEEDS_MPS = np.arange(0.05, 40, 0.05)
POWERS_W = np.array([RotaryWing().power_w(speed_mps) for speed_mps in SPEEDS_MPS])


def test_hover_power():
    assert RotaryWing().power_w(0) == pytest.approx(168.5, abs=0.05)


def test_least_power_and_its_speed():
    found = POWERS_W.min(), SPEEDS_MPS[POWERS_W.argmin()]
    assert found == pytest.approx((126.0, 10.2), abs=0.06)


def test_speed_of_longest_range():
    assert SPEEDS_MPS[(POWERS_W / SPEEDS_MPS).argmin()] == pytest.approx(18.3, abs=0.06)
