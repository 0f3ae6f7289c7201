"""Builds the state machine that a `welcome` calls for."""

from importlib import import_module
from random import Random

from skylease_agents.lock_service import LockAndArbiter, lock_for
from skylease_agents.machine import Machine, Saved
from skylease_agents.operators.machine import OperatorMachine
from skylease_agents.uav.depot_machine import DepotUav
from skylease_agents.uav.machine import Uav
from skylease_orchestrator.scenario.kinds import OPERATOR, POLICY, PREDICTOR, STRATEGY
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.messages.session import Welcome


def machine_for(welcome: Welcome, saved: Saved, plugins: Plugins) -> Machine:
    rules, mechanism = welcome.rules, plugins.mechanism(welcome.rules.mechanism)
    if uav := welcome.uav:
        kind = DepotUav if rules.flight else Uav
        if setup := uav.operator:
            decider = plugins.maker(OPERATOR, setup.strategy, setup.strategy_options)
            operator = OperatorMachine(welcome, mechanism(rules), decider)
            return kind(welcome, saved, mechanism(rules), operator.strategy, operator)
        make = plugins.maker(STRATEGY, uav.strategy, uav.strategy_options)
        return kind(welcome, saved, mechanism(rules), make(rules, Random(uav.seed)))
    if station := welcome.station:
        from skylease_agents.station.machine import Station  # Only stations load NumPy.

        predictor = plugins.maker(PREDICTOR, station.predictor, station.predictor_options)
        radio_model = plugins.radio_model(station.radio)
        name = None if station.policy in POLICY.native else station.policy
        policy = plugins.maker(POLICY, name, station.policy_options) if name else None
        return Station(welcome, saved, mechanism(rules), predictor, radio_model, policy)
    return LockAndArbiter(welcome, saved) if rules.flight else lock_for(welcome, saved)


def with_memory_intact(welcome: Welcome) -> Welcome:
    """For a runner that loses no saved state, where a station's own counters can be trusted."""
    restarted = welcome.station and welcome.life > 1
    return welcome.model_copy(update={"last_round": 0, "last_hotspot": 0}) if restarted else welcome


def warm_up(welcome: Welcome, plugins: Plugins) -> None:
    """Fit once and drop the result, so that a predictor's imports cost no scenario time."""
    if station := welcome.station:
        from skylease_agents.station.planner import Planner
        from skylease_agents.station.traffic_sensor import TrafficSensor

        predictor = plugins.maker(PREDICTOR, station.predictor, station.predictor_options)
        rules, sensor = welcome.rules, TrafficSensor(station)
        planner = Planner(station, rules, sensor, predictor, plugins.radio_model(station.radio))
        planner.plan_hotspot(sensor.next_overload_s(0.0) or 0.0, rules.fleet[0].max_power_w)
        if rules.batch:
            import_module("skylease_models.market.assignment")
