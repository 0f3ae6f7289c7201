"""Prediction error: learn for τ, predict the hotspot's bits in the next T, and count them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from skylease.reproduce import design
from skylease.reproduce.design import LEARNING_S, SERVICE_S
from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import Polygon, circle
from skylease_models.geometry.raster import OUTSIDE
from skylease_models.planning.hotspot_planner import plan_hotspot, predict_demand_bits
from skylease_models.prediction.predictors import PREDICTORS, WeightedEMPredictor
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.traffic.crowds import Crowd, Step, random_clusters
from skylease_models.traffic.records import Records
from skylease_models.traffic.source import Source, Traffic
from skylease_orchestrator.scenario.station import StationKeys
from skylease_orchestrator.scenario.traffic import CrowdShape

COUNTED = ("weighted-em", "direct")
"""The predictors that are compared with the error that sampling alone would give."""

_RADIUS_M, _SHAPE = StationKeys().cell_radius_m, CrowdShape()
_CELL = circle((0.0, 0.0), _RADIUS_M)


@dataclass(frozen=True)
class PredictionTrial:
    """One prediction by each predictor, for the same hotspot."""

    errors: dict[str, float]
    """Predicted over actual, less 1."""
    records: int
    """How many records of τ were in the hotspot."""
    unevenness: float
    """ρᶜ/ρ over T: the hotspot's share of the bits, over its share of the records."""


def predict(
    records: Records, cell: Polygon, start_s: float, seed: int, names: Iterable[str] = PREDICTORS
) -> PredictionTrial | None:
    """None if there is no hotspot, or nothing in it afterwards. Weighted EM outlines it."""
    past = records.between(start_s, start_s + LEARNING_S)
    future = records.between(start_s + LEARNING_S, start_s + LEARNING_S + SERVICE_S)
    plan = plan_hotspot(
        past,
        window_s=LEARNING_S,
        cell=cell,
        radio=Radio(ENVIRONMENTS["paper"]),
        predictor=WeightedEMPredictor(),
        service_s=SERVICE_S,
        efficiency=1.0,
        power_w=1.0,
        seed=seed,
        max_parts=1,
    )
    if plan is None:
        return None
    inside = plan.region.part_at(future.xy_m) != OUTSIDE
    if not (actual_bits := float(future.bits[inside].sum())):
        return None
    errors = {}
    for name in names:
        predicted_bits = predict_demand_bits(
            past,
            plan.region,
            window_s=LEARNING_S,
            cell=cell,
            predictor=PREDICTORS[name](),
            service_s=SERVICE_S,
            seed=seed,
        )
        errors[name] = predicted_bits / actual_bits - 1
    seen = int((plan.region.part_at(past.xy_m) != OUTSIDE).sum())
    return PredictionTrial(errors, seen, float(future.bits[inside].mean() / future.bits.mean()))


def steady_records(seed: int, count: int, unevenness: float, size_cv: float) -> Records:
    """A cell with one crowd among scattered users, and about `count` records in each τ."""
    rng, share = np.random.default_rng(seed), design.HOT_SHARE
    appetite = unevenness * (1 - share) / (1 - share * unevenness)
    x_m, y_m = rng.uniform(-_RADIUS_M / 2, _RADIUS_M / 2, 2).tolist()
    crowd = random_clusters(rng, (x_m, y_m), _SHAPE.spread_m, _SHAPE.clusters)
    others = random_clusters(rng, (0.0, 0.0), _RADIUS_M, _SHAPE.clusters)
    clusters = (
        *(replace(each, share=each.share * share, appetite=appetite) for each in crowd),
        *(replace(each, share=each.share * (1 - share)) for each in others),
    )
    length_s = LEARNING_S + SERVICE_S
    step = Step(0.0, length_s, design.LOAD_BPS, round(count * length_s / LEARNING_S))
    source = Source(_CELL, (Crowd(clusters, (step,), size_cv),), None, seed)
    return Traffic(source).records(0.0, length_s)


def steady_trial(
    seed: int, count: int, unevenness: float, size_cv: float, names: Iterable[str] = PREDICTORS
) -> PredictionTrial | None:
    return predict(steady_records(seed, count, unevenness, size_cv), _CELL, 0.0, seed, names)


def errors_of(trials: Iterable[PredictionTrial | None], name: str) -> Floats:
    """One predictor's signed errors, with NaN where a trial had nothing to predict."""
    return np.array([trial.errors[name] if trial else math.nan for trial in trials])


def sampling_error(records: float, size_cv: float) -> float:
    """The mean relative error of scaling up a count: √(2/π · (1 + c²)/n · (1 + τ/T))."""
    return math.sqrt(2 / math.pi * (1 + size_cv**2) / records * (1 + LEARNING_S / SERVICE_S))
