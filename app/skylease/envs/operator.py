"""What a learning operator sees and chooses, alike in `OperatorEnv` and in a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import log2
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skylease.envs import bidder
from skylease.envs.trained import Ask, Observation, Trained, observation_of
from skylease_agents.mechanisms.base import Claim, terms_of
from skylease_agents.operators.strategies import Claims, Operator, Tender
from skylease_agents.wire.flight import HOUR_S
from skylease_models.market.contract import contract_cost
from skylease_protocol.messages.batch import MAX_LOTS
from skylease_protocol.world import Rules

OBSERVED = *bidder.OBSERVED, "valid", "length", "score"
CHOSEN = "bid", "markup"

_LOTS_IN_A_BATCH = 4

_Cells = Mapping[tuple[int, int], tuple[str, str]]
"""The UAV and the round in each row and column that is not padding."""


def columns_for(lots: object, rules: Rules) -> int:
    """How many lots an observation holds. None stands for the default."""
    check_lots(lots)
    if isinstance(lots, Integral):
        return int(lots)
    return _LOTS_IN_A_BATCH if rules.batch else 1


def check_lots(lots: object) -> None:
    if lots is not None and not (isinstance(lots, Integral) and 1 <= int(lots) <= MAX_LOTS):
        raise ValueError(f"lots should be a whole number from 1 to {MAX_LOTS}, not {lots!r:.60}")


def decide(operator: Operator, tender: Tender, columns: int, ask: Ask) -> Claims:
    """A tender with more lots than an observation has columns takes several questions."""
    rounds, claims = list(tender.requests), {}
    grid = len(operator.uavs), columns
    shape = *grid, len(CHOSEN)
    for first in range(0, len(rounds), columns):
        cells = {
            (row, column): (uav, round_id)
            for row, uav in enumerate(operator.uavs)
            for column, round_id in enumerate(rounds[first : first + columns])
            if (uav, round_id) in tender.truths
        }
        action = ask(partial(_observe, operator.rules, tender, cells, grid))
        chosen = np.zeros(shape) if action is None else np.reshape(action, shape)
        for cell, (uav, round_id) in cells.items():
            bid, markup = chosen[cell].tolist()
            if bid >= bidder.SILENT_BELOW:
                claims[uav, round_id] = _marked_up(markup, operator.rules, tender, uav, round_id)
    return claims


def _observe(rules: Rules, tender: Tender, cells: _Cells, grid: Sequence[int]) -> Observation:
    """Only what an operator is handed: its own rules, and the tender."""
    craft, service_s = rules.fleet[0], rules.service_s
    hover_cost = service_s * (
        craft.energy_price * craft.hover_w + rules.cost_per_hour(craft) / HOUR_S
    )
    observation = np.zeros((*grid, len(OBSERVED)), np.float32)
    for cell, (uav, round_id) in cells.items():
        truth = tender.truths[uav, round_id]
        score = tender.score(round_id, truth)
        observation[cell] = observation_of(
            *bidder.observe(rules, tender.requests[round_id], truth),
            score is not None,
            1.0 if truth.length_s is None else truth.length_s / service_s,
            log2(1 + max(0.0, score or 0.0) / hover_cost),
        )
    return observation


def _marked_up(markup: float, rules: Rules, tender: Tender, uav: str, round_id: str) -> Claim:
    """At −1 it asks for nothing, and at 1 for its cost and its whole score."""
    truth, power_w = tender.truths[uav, round_id], tender.requests[round_id].min_power_w
    if markup < 0:
        room = contract_cost(truth.travel_s, power_w, truth.terms(terms_of(rules)))
    else:
        room = tender.score(round_id, truth) or 0.0
    return replace(truth, other_cost=truth.other_cost + markup * max(0.0, room))


class TrainedOperator(Trained, Operator):
    """Bids as a policy that was trained in `OperatorEnv` would. Its option `lots` is as there.

    A network in `layers` takes the whole observation in a row, or one UAV and lot at a time.
    """

    observed, chosen = OBSERVED, CHOSEN

    def claims(self, tender: Tender) -> Claims:
        columns = columns_for(self.options.get("lots"), self.rules)
        return decide(self, tender, columns, lambda observe: self._choose(observe()))

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        check_lots(options.get("lots"))
        super().check_options(options)

    def _outputs(self, observation: Observation) -> ArrayLike:
        width, (uavs, lots, _) = self._layers[0][0].shape[1], observation.shape
        if width not in (len(OBSERVED), observation.size):
            raise ValueError(
                f"layer 1 takes {width} numbers, but {uavs} UAVs and {lots} lots make "
                f"{observation.size}. Set uavs and the option lots as in training."
            )
        forward = super()._outputs
        rows = [forward(row) for row in observation.reshape(-1, width)]
        return np.array(rows).reshape(uavs, lots, len(CHOSEN))

    @classmethod
    def _ends(cls, first: tuple[int, ...]) -> tuple[int, int]:
        pairs = max(1, first[-1] // len(OBSERVED)) if first else 1
        return pairs * len(OBSERVED), pairs * len(CHOSEN)
