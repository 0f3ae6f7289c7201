"""Skylease's agents. The public names are those that a mechanism or a strategy builds on."""

from skylease_agents.mechanisms.base import Claim, Mechanism, Offer, Service
from skylease_agents.strategies import Strategy

__all__ = ["Claim", "Mechanism", "Offer", "Service", "Strategy"]
