"""The built-in mechanisms, by the names that scenarios use."""

from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.mechanisms.contract import Contract, GeneralMenu
from skylease_agents.mechanisms.event_driven import Closest, MaxEnergy
from skylease_agents.mechanisms.second_score import SecondScore

MECHANISMS: dict[str, type[Mechanism]] = {
    "contract": Contract,
    "general-menu": GeneralMenu,
    "second-score": SecondScore,
    "closest": Closest,
    "max-energy": MaxEnergy,
}
