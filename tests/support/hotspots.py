"""Generated crowds in one cell, and plans made from them with the paper's settings."""

import numpy as np

from skylease_models.geometry.cells import circle
from skylease_models.planning.hotspot_planner import plan_hotspot
from skylease_models.prediction.predictors import WeightedEMPredictor
from skylease_models.radio.capacity_fit import capacity_curve
from skylease_models.radio.link_budget import link_rate_bps
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.traffic.crowds import Cluster, Crowd, Step
from skylease_models.traffic.records import Records
from skylease_models.traffic.source import Source, Traffic

CELL = circle((0.0, 0.0), 500.0)
RADIO = Radio(ENVIRONMENTS["paper"])
WINDOW_S, SERVICE_S, EFFICIENCY = 120.0, 1080.0, 0.9


def cluster(x_m=0.0, y_m=0.0, deviation_m=50.0, share=1.0, appetite=1.0):
    return Cluster((x_m, y_m), (deviation_m, deviation_m), 0.0, share, appetite)


def window(*clusters, rate_bps=1e8, count=2000, size_cv=0.0, cell=CELL, seed=0):
    """One learning window of a steady crowd."""
    crowd = Crowd(clusters, (Step(0.0, WINDOW_S, rate_bps, count),), size_cv)
    return Traffic(Source(cell, (crowd,), None, seed)).records(0.0, WINDOW_S)


def records_at(xy_m, bits=1e9):
    xy_m = np.array(xy_m, dtype=float).reshape(-1, 2)
    return Records(np.zeros(len(xy_m)), xy_m, np.full(len(xy_m), 1.0) * bits)


def plan(records, **changes):
    settings = {
        "window_s": WINDOW_S,
        "cell": CELL,
        "radio": RADIO,
        "predictor": WeightedEMPredictor(),
        "service_s": SERVICE_S,
        "efficiency": EFFICIENCY,
        "power_w": 16.0,
        "seed": 0,
    }
    return plan_hotspot(records, **settings | changes)


def mean_rate_bps(radio, users_m, point_m, power_w):
    """Capacity the slow way: every user's link rate, averaged."""
    ground_m = np.hypot(*(users_m - point_m[:2]).T)
    return link_rate_bps(radio, ground_m, point_m[2], power_w).mean()


def round_crowd_capacity(deviation_m, altitude_m, radio=RADIO):
    """The capacity above the middle of a round Gaussian crowd."""
    ground_m = np.linspace(0, 6 * deviation_m, 600)
    users = ground_m * np.exp(-((ground_m / deviation_m) ** 2) / 2)
    return capacity_curve(radio, ground_m, altitude_m, users)
