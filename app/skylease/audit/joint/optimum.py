"""The most welfare that a batch allows. It shares no code with the clearing that it judges."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

from skylease.audit.joint.batches import AuditBatch
from skylease.audit.outcome import planned_gain
from skylease.audit.rounds import AuditRound
from skylease_agents.mechanisms.base import Claim
from skylease_agents.wire.lots import value_curve
from skylease_models.market.contract import Terms, contract_cost


def best_welfare(batch: AuditBatch, terms: Terms) -> float:
    """Value less true cost, if a planner with no reserve gave each lot and UAV one contract."""
    if batch.lots[0].request.value is None:
        return planned_gain(batch.lots[0], terms)
    row_of = {uav: row for row, uav in enumerate(batch.uavs, start=len(batch.lots))}
    pairs = [
        (gain, lot_row, row_of[uav])
        for lot_row, lot in enumerate(batch.lots)
        for uav, truth in lot.truths.items()
        if (gain := _gain(lot, truth, terms)) > 0
    ]
    if not pairs:
        return 0.0
    gains, lot_rows, uav_rows = map(np.array, zip(*pairs, strict=True))
    rows, columns = np.concatenate([lot_rows, uav_rows]), np.tile(np.arange(len(pairs)), 2)
    entries = rows.astype(np.int32), columns.astype(np.int32)  # Older SciPy takes no other.
    at_most_once = LinearConstraint(coo_array((np.ones(2 * len(pairs)), entries)), ub=1)
    # Each corner of this linear programme is an assignment, so it needs no integer constraints.
    chosen = milp(-1e6 * gains / gains.max(), constraints=at_most_once).x
    return float(gains @ chosen)


def _gain(lot: AuditRound, truth: Claim, terms: Terms) -> float:
    """Of the contract that the UAV would honestly offer."""
    power_w, length_s = lot.request.min_power_w, truth.length_s or 0.0
    if truth.travel_s > min(terms.max_travel_s, length_s) or truth.inability(power_w, terms):
        return 0.0
    cost = contract_cost(truth.travel_s, power_w, truth.terms(terms))
    return value_curve(lot.request).value(truth.travel_s, length_s) - cost
