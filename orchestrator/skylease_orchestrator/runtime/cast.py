"""Builds the state machine that a `welcome` calls for."""

from random import Random

from skylease_agents.lock import Lock
from skylease_agents.machine import Machine, Saved
from skylease_agents.uav.machine import Uav
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.messages.session import Welcome


def machine_for(welcome: Welcome, saved: Saved, plugins: Plugins) -> Machine:
    rules = welcome.rules
    if welcome.uav:
        strategy = plugins.strategy(welcome.uav.strategy)(rules, Random(welcome.uav.seed))
        return Uav(welcome, saved, plugins.mechanism(rules.mechanism)(rules), strategy)
    if welcome.station:
        from skylease_agents.station.machine import Station  # Only stations load NumPy.

        predictor = plugins.predictor(welcome.station.predictor)
        return Station(welcome, saved, plugins.mechanism(rules.mechanism)(rules), predictor)
    return Lock(welcome, saved)


def rehearse(welcome: Welcome, plugins: Plugins) -> None:
    """Fit once and drop the result, so that a predictor's imports cost no scenario time."""
    if welcome.station:
        from skylease_agents.station.cell import Cell

        cell = Cell(welcome.station, welcome.rules, plugins.predictor(welcome.station.predictor))
        cell.learn(cell.next_overload_s(0.0) or 0.0, welcome.rules.fleet[0].max_power_w)
