"""Each UAV's craft, strategy and starting place."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from skylease_models.flight.depots import Pads, Spot
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.table import options_json
from skylease_orchestrator.world.radio import RadioWorld
from skylease_orchestrator.world.streams import Purpose, stream
from skylease_protocol.world import OperatorSetup, UavSetup


class FleetBuilder:
    """A UAV's place and charge depend on the seed and its index, and not on the fleet's size.

    `crowds` gives each crowd's position and traffic. UAVs are shared out in proportion.
    """

    def __init__(
        self,
        scenario: Scenario,
        size: int,
        crowds: Sequence[tuple[complex, float]],
        starts_m: Sequence[Spot],
        radio_world: RadioWorld,
        pads: Pads | None,
    ) -> None:
        fleet, seed = scenario.fleet, scenario.seed
        self._starts_m, self._radio_world, self._pads = starts_m, radio_world, pads
        self._fleet, self._seed, self._crafts = fleet, seed, scenario.crafts()
        self._operators = scenario.operators
        self._owners = [n for n, each in enumerate(scenario.operators) for _ in range(each.uavs)]
        self._centres_m = [centre_m for centre_m, _ in crowds]
        self._homes = _WeightedSequence([rate_bps for _, rate_bps in crowds])
        shares = [kind.share for kind in fleet.kinds] or [1.0]
        self._kinds = _WeightedSequence(shares, size, stream(seed, Purpose.KINDS))
        shares = [fleet.strategic_share, 1 - fleet.strategic_share]
        self._strategies = _WeightedSequence(shares, size, stream(seed, Purpose.STRATEGISTS))

    def setup(self, index: int) -> UavSetup:
        fleet, rng = self._fleet, stream(self._seed, Purpose.UAV, index)
        away_m, bearing = fleet.spread_m * math.sqrt(rng.random()), rng.uniform(0, math.tau)
        spot_m = self._centres_m[self._homes[index]] + away_m * math.e ** (1j * bearing)
        if index < len(self._starts_m):
            spot_m = complex(*self._starts_m[index])
        craft = self._crafts[self._kinds[index]]
        strategic, operator = self._strategies[index] == 0, None
        if index < len(self._owners):
            owner, strategic = self._owners[index], False
            craft, operator = self._crafts[owner - len(self._operators)], self._operator(owner)
        return UavSetup(
            craft=craft,
            battery_j=craft.battery_j * rng.uniform(fleet.min_charge, 1),
            strategy=fleet.strategy if strategic else "honest",
            strategy_options=options_json(fleet.strategy_options) if strategic else None,
            seed=int(rng.integers(2**63)),
            operator=operator,
            **self._place(index, spot_m),
        )

    def _operator(self, number: int) -> OperatorSetup | None:
        """An honest operator's UAVs all bid the truth, so they need not consult it."""
        if (keys := self._operators[number]).strategy == "honest":
            return None
        return OperatorSetup(
            strategy=keys.strategy,
            strategy_options=options_json(keys.strategy_options),
            seed=int(stream(self._seed, Purpose.OPERATOR, number).integers(2**63)),
        )

    def _place(self, index: int, spot_m: complex) -> dict[str, Any]:
        """The fields that say where it starts. With depots, its pad takes the spot's place."""
        if self._pads:
            pad_m, depot = self._pads.pad_m(index), self._pads.depot_of(index)
            return {"position_m": (*pad_m, 0.0), "depot": depot, "reposition": False}
        x_m, y_m = spot_m.real, spot_m.imag
        return {
            "position_m": (x_m, y_m, self._radio_world.ground_m(x_m, y_m)),
            "reposition": self._fleet.reposition,
            "skyline": self._radio_world.skyline,
        }


class _WeightedSequence:
    """An endless sequence of choices, whose every prefix follows the weights as nearly as it can.

    The first `shuffled` are put in a random order, so that two sequences are not correlated.
    """

    def __init__(
        self, weights: Sequence[float], shuffled: int = 0, rng: np.random.Generator | None = None
    ) -> None:
        self._rest = _in_proportion(weights)
        self._choices = list(islice(self._rest, shuffled))
        if rng:
            rng.shuffle(self._choices)

    def __getitem__(self, index: int) -> int:
        self._choices += islice(self._rest, max(0, index + 1 - len(self._choices)))
        return self._choices[index]


def _in_proportion(weights: Sequence[float]) -> Iterator[int]:
    """Sainte-Laguë's method of sharing out seats."""
    quotients = [(0.5 / weight, choice) for choice, weight in enumerate(weights) if weight > 0]
    heapq.heapify(quotients)
    while True:
        quotient, choice = quotients[0]
        heapq.heapreplace(quotients, (quotient + 1 / weights[choice], choice))
        yield choice
