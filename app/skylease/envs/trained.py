"""Observations and actions, and the part of a plug-in that turns the one into the other."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skylease_models.base.arrays import Floats
from skylease_models.base.plugin import Plugin
from skylease_orchestrator.errors import InputError

Observation = NDArray[np.float32]
Action = list[float]
Grid = tuple[int, ...]
"""An operator has an observation and an action for each UAV and lot. Others have one, and ()."""

Ask = Callable[[Callable[[], Observation]], Action | None]
"""Gives the action for an observation, or None if the episode is closing and takes no more."""

HIGHEST = 10.0
"""Each entry of an observation lies between 0 and this. Each of an action lies between −1 and 1."""


def observation_of(*entries: float) -> Observation:
    return np.array([min(max(entry, 0.0), HIGHEST) for entry in entries], np.float32)


def action_of(given: object, names: Sequence[str], whose: str, grid: Grid = ()) -> Action:
    """The entries in a row. A learner may overshoot its limits, so they are clipped."""
    try:
        action = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        action = np.empty(0)
    if action.shape != (shape := (*grid, len(names))) or not np.isfinite(action).all():
        wanted = f"{len(names)} finite numbers ({', '.join(names)})"
        wanted += f" for each UAV and lot, in the shape {shape}" if grid else ""
        raise InputError(f"{whose} action should be {wanted}, not {given!r:.100}")
    return [min(max(entry, -1.0), 1.0) for entry in action.ravel().tolist()]


class Trained(Plugin):
    """Give it a network as the option `layers`, or subclass it and define `act`."""

    observed: ClassVar[tuple[str, ...]]
    """The names of an observation's entries."""
    chosen: ClassVar[tuple[str, ...]]
    """The names of an action's entries."""

    def act(self, observation: Observation) -> ArrayLike:
        """By default, the output of the [weights, biases] in `layers`, with tanh between them."""
        return self._outputs(observation)

    def _outputs(self, observation: Observation) -> ArrayLike:
        *hidden, (last_weights, last_biases) = self._layers
        values = observation.astype(float)
        for weights, biases in hidden:
            values = np.tanh(weights @ values + biases)
        return np.asarray(last_weights @ values + last_biases)

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        super().check_options(options)
        if cls.act is Trained.act:
            cls._network(options)

    def _choose(self, observation: Observation) -> Action:
        return action_of(self.act(observation), self.chosen, "its", observation.shape[:-1])

    @cached_property
    def _layers(self) -> list[tuple[Floats, Floats]]:
        return self._network(self.options)

    @classmethod
    def _network(cls, options: Mapping[str, Any]) -> list[tuple[Floats, Floats]]:
        try:
            layers = [(np.array(w, float), np.array(b, float)) for w, b in options["layers"]]
        except (KeyError, TypeError, ValueError):
            raise ValueError("layers should be a list of [weights, biases]") from None
        width, outputs = cls._ends(layers[0][0].shape if layers else ())
        for number, (weights, biases) in enumerate(layers, 1):
            if biases.ndim != 1 or weights.shape != (len(biases), width):
                raise ValueError(f"layer {number} needs a row of {width} weights for each bias")
            width = len(biases)
        if not layers or width != outputs:
            raise ValueError(f"the last layer should give {outputs} numbers")
        return layers

    @classmethod
    def _ends(cls, first: tuple[int, ...]) -> tuple[int, int]:
        """How many numbers go in and come out, for a network whose first layer has this shape."""
        return len(cls.observed), len(cls.chosen)
