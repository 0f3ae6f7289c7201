"""Passes each station's `resource_status` on to its neighbours. It decides and saves nothing."""

from heapq import nsmallest
from math import dist

from skylease_agents.machine import Actions, Send, Wake
from skylease_models.flight.model import fleet_reach_m
from skylease_protocol.messages.neighbours import MAX_NEIGHBOURS, Neighbours, ResourceStatus
from skylease_protocol.world import Rules

TIMER = "statuses"


class StatusRelay:
    """Stations review at the same times. So it gathers their statuses, and then answers all."""

    def __init__(self, rules: Rules) -> None:
        assert rules.batch is not None
        self._gather_s = rules.batch.gather_s
        self._range_m = 2 * fleet_reach_m(rules.fleet, rules.kappa * rules.service_s)
        self._statuses: dict[str, ResourceStatus] = {}

    def on_status(self, station: str, status: ResourceStatus, now_s: float) -> Actions:
        if not self._statuses:
            yield Wake(TIMER, now_s + self._gather_s)
        self._statuses[station] = status

    def on_timer(self) -> Actions:
        statuses, self._statuses = self._statuses, {}
        for station, own in statuses.items():
            away = ((dist(own.position_m, s.position_m), name) for name, s in statuses.items())
            near = (each for each in away if each[0] <= self._range_m and each[1] != station)
            if others := tuple(statuses[name] for _, name in nsmallest(MAX_NEIGHBOURS, near)):
                yield Send(Neighbours(statuses=others), station)
