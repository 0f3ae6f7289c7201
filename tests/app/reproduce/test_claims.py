"""Verdicts follow the numbers, shown on made-up results that agree with the paper or do not."""

from itertools import product

import numpy as np
import pytest

from skylease.reproduce import design, incentives
from skylease.reproduce.claims import claims_of
from skylease.reproduce.deployment import Setting
from skylease.reproduce.experiments import ExperimentResults
from skylease.reproduce.prediction import PredictionTrial
from skylease.reproduce.sources import generated_source
from skylease_data.surges import detect_surges
from skylease_models.radio.capacity import CapacityCurve

NOISE = np.linspace(0.99, 1.01, 10)
SLOPES = {"weighted-em": 0, "direct": 0, "em": 0.1, "knn-1": 0.09, "knn-3": 0.1, "knn-10": 0.08}


def papers_errors(rise):
    return {name: 0.11 + slope * rise for name, slope in SLOPES.items()}


def contrary_errors(rise):
    return {name: 0.15 - slope * rise for name, slope in SLOPES.items()} | {
        "weighted-em": 0.2 + rise
    }


def papers_metrics(mechanism, uavs):
    share = {"contract": 1, "closest": 1 / 4.5, "max-energy": 1 / 5.5}[mechanism]
    cost = {"contract": 2 + 4 / uavs, "closest": 1, "max-energy": 5}[mechanism]
    gains = "relief", "capacity_bps", "equal_power_capacity_bps", "station_utility", "uav_utility"
    return dict.fromkeys(gains, share * uavs) | dict.fromkeys(("energy_j", "delay_s"), cost)


def contrary_metrics(mechanism, uavs):
    return {name: uavs**0.5 / value for name, value in papers_metrics(mechanism, uavs).items()}


def sampled_claims(errors, metrics_at):
    """The claims about sampled numbers. `metrics_at` gives the metrics for a load and a gain."""

    def replications(values):
        return [{name: v * k for name, v in values.items()} for k in NOISE]

    source = generated_source(0)
    results = ExperimentResults(
        source=source,
        detection=detect_surges(source.series),
        hire_outcomes=incentives.hire_outcomes(CapacityCurve(20e6, (1e6,), (1.0,))),
        by_unevenness={
            (cv, level): [
                PredictionTrial(each, 50, level) for each in replications(errors(level - 1))
            ]
            for cv, level in product(design.SIZE_CVS, design.UNEVENNESS)
        },
        by_sample={},
        deployments={
            Setting(name, uavs, *point): replications(metrics_at(*point)(name, uavs))
            for name, uavs in product(design.METHODS, design.FLEETS)
            for point in product(design.LOADS_BPS, design.GAINS)
        },
    )
    return [claim for claim in claims_of(results) if any(c.measured.n > 1 for c in claim.checks)]


def verdicts(errors, metrics):
    return {claim.verdict for claim in sampled_claims(errors, lambda *_: metrics)}


def test_numbers_like_the_papers_make_every_claim_hold():
    assert verdicts(papers_errors, papers_metrics) == {"holds"}


def test_contrary_numbers_make_every_claim_fail():
    assert verdicts(contrary_errors, contrary_metrics) == {"fails"}


def test_a_comparison_that_turns_on_the_load_and_the_gain_says_where_it_holds():
    def metrics_at(load_bps, gain):
        return papers_metrics if load_bps <= (75e6 if gain < 64 else 200e6) else contrary_metrics

    compared = [claim for claim in sampled_claims(papers_errors, metrics_at) if claim.across]
    assert len(compared) == 8
    assert {claim.verdict for claim in compared} == {"depends"}
    assert {claim.where for claim in compared} == {
        "It holds at 50 to 75 Mb/s with a gain of 1 or 8, and at 50 to 200 Mb/s with a gain of 64."
    }


def test_lying_gains_nothing_once_hired():
    gains = [incentives.once_hired(theta).gain for theta in incentives.PAPER_TYPES]
    assert gains == pytest.approx([0, 0, 0], abs=1e-6)


def test_a_uav_that_would_lose_the_contract_gains_by_lying():
    lie = incentives.against_a_rival(54.0)
    assert (lie.honest, lie.utilities[0]) == (0, pytest.approx(777.6))
