"""The kinds of plug-in. Each loads on first use, because a UAV must not load NumPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.operators.strategies import OPERATORS, Operator
from skylease_agents.strategies import STRATEGIES, Strategy
from skylease_models.base.plugin import Plugin

if TYPE_CHECKING:
    from skylease_agents.policies.base import Policy
    from skylease_models.prediction.predictors import Predictor
    from skylease_models.radio.custom_path_gain import RadioModel

Base = TypeVar("Base", bound=Plugin)
Family = tuple[type[Base], Mapping[str, type[Base]]]
"""A base class, and its built-in subclasses by name."""


@dataclass(frozen=True)
class PluginKind(Generic[Base]):
    key: str
    """The scenario key that names the class."""
    family: Callable[[], Family[Base]]
    native: tuple[str, ...] = ()
    """Names that stand for no class, but for what the testbed does by itself."""

    @property
    def options_key(self) -> str:
        return f"{self.key}_options"

    def name_in(self, scenario: object) -> str:
        """Empty if the scenario uses none."""
        return str(_at(scenario, self.key) or "")

    def options_in(self, scenario: object) -> dict[str, Any]:
        return dict(_at(scenario, self.options_key))


def _at(scenario: object, key: str) -> Any:
    def step(node: Any, name: str) -> Any:
        return node[int(name)] if name.isdecimal() else getattr(node, name)

    return reduce(step, key.split("."), scenario)


def _predictors() -> "Family[Predictor]":
    from skylease_models.prediction.predictors import PREDICTORS, Predictor

    return Predictor, PREDICTORS


def _policies() -> "Family[Policy]":
    from skylease_agents.policies import POLICIES
    from skylease_agents.policies.base import Policy

    return Policy, POLICIES


def _radio_models() -> "Family[RadioModel]":
    from skylease_models.radio.custom_path_gain import RadioModel

    return RadioModel, {}


MECHANISM: PluginKind[Mechanism] = PluginKind("mechanism", lambda: (Mechanism, MECHANISMS))
STRATEGY: PluginKind[Strategy] = PluginKind("fleet.strategy", lambda: (Strategy, STRATEGIES))
PREDICTOR: "PluginKind[Predictor]" = PluginKind("predictor", _predictors)
POLICY: "PluginKind[Policy]" = PluginKind("station.policy", _policies, native=("paper", "parked"))
RADIO_MODEL: "PluginKind[RadioModel]" = PluginKind("radio.model", _radio_models)
OPERATOR: PluginKind[Operator] = PluginKind("operators.0.strategy", lambda: (Operator, OPERATORS))

_ONE_OF_EACH: tuple[PluginKind[Any], ...] = (MECHANISM, STRATEGY, PREDICTOR, POLICY, RADIO_MODEL)
KINDS = (*_ONE_OF_EACH, OPERATOR)


def kinds_for(operators: object) -> list[PluginKind[Any]]:
    """One for each key that may name a plug-in, in a scenario with these `operators`."""
    count = len(operators) if isinstance(operators, list | tuple) else 0
    return [
        *_ONE_OF_EACH,
        *(replace(OPERATOR, key=f"operators.{n}.strategy") for n in range(count)),
    ]
