"""How a run's stations predict and hire, in a few words."""

from collections.abc import Mapping
from typing import Any

YARDSTICK, YARDSTICK_LABEL = "clairvoyant", "a yardstick, given the future"
YARDSTICK_NOTE = (
    "The clairvoyant policy is a yardstick: it is given the future traffic, which no real station "
    "could know."
)


def policy_of(scenario: Mapping[str, Any]) -> str:
    """Stations of the first release had only the paper's policy."""
    return str(scenario["station"].get("policy", "paper"))


def method_of(scenario: Mapping[str, Any]) -> list[str]:
    policy = policy_of(scenario)
    caveat = f" ({YARDSTICK_LABEL})" if policy == YARDSTICK else ""
    return [f"{policy} policy{caveat}", scenario["mechanism"], scenario["predictor"]]
