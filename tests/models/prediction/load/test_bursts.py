import numpy as np
import pytest

from skylease_models.prediction.load.bursts import swing_bps

STEPS = np.arange(60)


def swings(means):
    """Of twenty draws, in which a load of 200 has a sampling noise of 14."""
    drawn = np.random.default_rng(0).poisson(means, (20, len(means))).astype(float)
    return np.array([swing_bps(loads, np.sqrt(loads)) for loads in drawn])


@pytest.mark.parametrize(
    "means",
    [
        np.full(60, 200),
        100 + 8 * STEPS,
        np.where(STEPS < 30, 100, 600),
        600 - 15 * abs(STEPS - 30),
        np.zeros(60),
        [200],
        [],
    ],
    ids=["steady", "ramp", "jump", "one crowd", "empty cell", "one step", "no step"],
)
def test_a_load_without_bursts_has_no_swing(means):
    assert np.count_nonzero(swings(means)) <= 1


@pytest.mark.parametrize("every", [12, 25])
def test_the_swing_is_the_height_of_the_bursts(every):
    assert swings(200 + 300 * (STEPS % every >= every - 6)) == pytest.approx(300, rel=0.25)
