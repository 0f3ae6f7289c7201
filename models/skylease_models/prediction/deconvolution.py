"""Takes a known position error out of a demand, which it would otherwise make look wider.

Parts that share a blurred crowd evenly can leave nearly all of the real one to a single UAV.
"""

from dataclasses import replace

import numpy as np

from skylease_models.geometry.cells import Polygon
from skylease_models.prediction.predictors import fit_users
from skylease_models.traffic.demand import Demand
from skylease_models.traffic.records import Records

_FEWEST_USERS, _MOST_COMPONENTS = 30, 3
# A width far under the error cannot be measured, so a crowd keeps this share of the one seen.
_LEAST_SCALE = 0.35


def deconvolved(demand: Demand, cell: Polygon, error_m: float) -> Demand:
    """Each user, moved toward their Gaussian's centre until it has lost the error's variance."""
    if not error_m or len(demand) < _FEWEST_USERS:
        return demand
    records = Records(demand.time_s, demand.xy_m, demand.rates_bps)
    mixture = fit_users(records, cell, _MOST_COMPONENTS, seed=0)
    variances_m2, axes = np.linalg.eigh(mixture.matrices)
    scales = np.sqrt(np.maximum(1 - error_m**2 / 2 / variances_m2, _LEAST_SCALE**2))
    shrink = axes * scales[:, None, :] @ axes.transpose(0, 2, 1)
    component = mixture.posterior(demand.xy_m)[1].argmax(axis=0)
    centres_m = mixture.means[component]
    offsets_m = np.einsum("nij,nj->ni", shrink[component], demand.xy_m - centres_m)
    return replace(demand, xy_m=centres_m + offsets_m)
