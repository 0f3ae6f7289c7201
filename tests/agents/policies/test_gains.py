"""The proactive station against the paper's, with the defaults, over seeds 0 to 9."""

from pathlib import Path

import pandas as pd
import pytest

import skylease

CASES = Path(__file__).parents[2] / "orchestrator" / "analysis" / "throughput" / "cases"

pytestmark = pytest.mark.slow


def means(scenario, policy):
    changes = {"station.policy": policy, "journal": False}
    runs = (skylease.simulate(scenario, seed=seed, changes=changes) for seed in range(10))
    return pd.DataFrame(run.summary for run in runs).mean(numeric_only=True)


def assert_relieves(scenario, least):
    ours, papers = means(scenario, "proactive"), means(scenario, "paper")
    assert ours.relief >= least > papers.relief
    assert ours.energy_j_per_relieved_bit < papers.energy_j_per_relieved_bit


@pytest.mark.parametrize(
    ("scenario", "least"),
    [
        ("stadium", 0.92),
        (CASES / "two-crowds.toml", 0.92),
        (CASES / "tight-and-wide.toml", 0.92),
        (CASES / "walking-crowd.toml", 0.80),
    ],
    ids=lambda value: Path(str(value)).stem,
)
def test_it_removes_more_overload_for_less_energy_a_bit(scenario, least):
    assert_relieves(scenario, least)


def test_it_does_so_on_white_night_too(real_data):
    assert_relieves(real_data / "melbourne" / "white-night.toml", 0.90)


def test_it_pays_far_less_when_the_crowd_leaves_early():
    ours, papers = (means(CASES / "early-exit.toml", name) for name in ("proactive", "paper"))
    assert ours.paid <= 0.6 * papers.paid
    assert ours.relief > papers.relief
