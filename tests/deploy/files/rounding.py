"""A plug-in whose mark shows in every award."""

from dataclasses import replace
from math import ceil

from skylease_agents.strategies import Strategy


class RoundUp(Strategy):
    """Claims its flight time in whole seconds."""

    def claim(self, round_id, request, truth):
        return replace(truth, travel_s=float(ceil(truth.travel_s)))
