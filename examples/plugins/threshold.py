"""A station policy of your own: when to hire, for what, and when to recall."""

from types import MappingProxyType

from skylease import Orders, Policy, Situation


class Threshold(Policy):
    """Hires when the load left to the station passes `high` of its capacity, down to that share.

    It recalls its oldest UAV once it could do without it at `low` of its capacity.
    """

    options = MappingProxyType({"high": 0.9, "low": 0.7})

    def decide(self, situation: Situation) -> Orders:
        demand = situation.demand(window_s=60)
        high_bps, low_bps = (self.options[key] * situation.capacity_bps for key in ("high", "low"))
        # A contract that is about to end is not among `staying`, so its successor comes in time.
        left_bps = situation.uncarried_bps(demand, situation.staying)
        if left_bps > high_bps:
            return Orders(hire_bps=left_bps - high_bps, demand=demand)
        serving = [hire for hire in situation.hires if hire.arrived]
        if serving and situation.uncarried_bps(demand, serving[1:]) < low_bps:
            return Orders(recall=[serving[0].round])
        return Orders()
