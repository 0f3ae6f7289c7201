"""The built-in policies, by the names that scenarios use. `paper` is the reactive controller."""

from skylease_agents.policies.base import Policy
from skylease_agents.policies.clairvoyant import Clairvoyant
from skylease_agents.policies.proactive import Proactive

POLICIES: dict[str, type[Policy]] = {"proactive": Proactive, "clairvoyant": Clairvoyant}
