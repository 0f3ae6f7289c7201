"""Runs the planners of `skylease_models.planning` on a station's cell, with its settings."""

from collections.abc import Callable
from functools import partial
from typing import Any

from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_agents.wire.backhaul import backhaul_model
from skylease_agents.wire.radio import ModelMaker, airspace_for, deployer_for
from skylease_models.planning.excess_planner import ExcessPlanner, Need
from skylease_models.planning.hotspot_planner import plan_hotspot
from skylease_models.planning.multi_uav import Deployer
from skylease_models.planning.parking import ParkingPlanner
from skylease_models.prediction.predictors import Predictor
from skylease_models.traffic.records import Records
from skylease_protocol.messages.observation import Plan, Region
from skylease_protocol.world import Rules, StationSetup

# A user's radio model has no known ceiling.
_MOST_BITS_A_HERTZ = 30.0


class Planner:
    """Planning is slow, so a controller hands it to its runner as a `Fit`."""

    def __init__(
        self,
        setup: StationSetup,
        rules: Rules,
        sensor: TrafficSensor,
        predictor: Callable[..., Predictor],
        radio_model: ModelMaker | None = None,
        least_headroom: float = 0.0,
    ) -> None:
        self._setup, self._rules, self._sensor = setup, rules, sensor
        backhaul = backhaul_model(setup.backhaul, rules.efficiency)
        self.deployer = deployer_for(setup, radio_model).fed_by(backhaul)
        self.efficiency = rules.efficiency / (1 + max(setup.headroom, least_headroom))
        """The share of a UAV's time that the station counts on."""
        self._settings: dict[str, Any] = {
            "cell": sensor.source.cell,
            "predictor": predictor(max_components=setup.max_components, start=setup.start),
            "window_s": rules.learning_s,
            "service_s": rules.service_s,
            "efficiency": self.efficiency,
            "max_parts": setup.max_parts,
            "seed": sensor.source.seed,
        }

    def radio_bps(self, power_w: float) -> float:
        """No UAV's radio carries more at this power."""
        most_bps = _MOST_BITS_A_HERTZ * self._rules.bandwidth_hz
        return self.efficiency * min(self.deployer.ceiling_bps(power_w), most_bps)

    def plan_hotspot(self, start_s: float, power_w: float) -> Plan | None:
        """The paper's plan from τ of records, with parts that this power can carry."""
        return self.hotspot_task(start_s, power_w)()

    def hotspot_task(self, start_s: float, power_w: float) -> Callable[[], Plan | None]:
        """The work of `plan_hotspot`, in a form that another process can do."""
        records = self._sensor.records(start_s, start_s + self._rules.learning_s)
        deployer = self._deployer_at(start_s)
        return partial(_plan, records, radio=deployer, power_w=power_w, **self._settings)

    def plan_excess(self, need: Need, power_w: float, at_s: float) -> Plan | None:
        """The plan that meets a policy's need, with parts that this power can carry.

        If none would help, it has no parts and says why.
        """
        assert self._setup.reviews is not None
        separation_m = self._setup.reviews.separation_m
        deployer = self._deployer_at(at_s)
        planner = ExcessPlanner(
            deployer=deployer, power_w=power_w, separation_m=separation_m, **self._settings
        )
        if isinstance(plan := planner.plan(need), str):
            nowhere = Region(origin_m=(0.0, 0.0), pixel_m=1.0, columns=0, runs=())
            return Plan(
                users=(), traffic=(), rate_bps=0.0, region=nowhere, parts=(), limited_by=plan
            )
        return _for_the_wire(plan)

    def parking(self, power_w: float, at_s: float) -> ParkingPlanner:
        """What places UAVs at fixed positions, for contracts that are planned at this time."""
        assert self._setup.reviews is not None
        cell, separation_m = self._sensor.source.cell, self._setup.reviews.separation_m
        deployer, service_s = self._deployer_at(at_s), self._rules.service_s
        return ParkingPlanner(cell, deployer, service_s, self.efficiency, power_w, separation_m)

    def _deployer_at(self, at_s: float) -> Deployer:
        """A plan may take τ to learn and be hired for until T later. Then comes the contract."""
        rules, radio = self._rules, self.deployer.downlink.radio
        if (flight := rules.flight) is None:
            return self.deployer
        during_s = at_s, at_s + rules.learning_s + (rules.service_s + rules.longest_s)
        return self.deployer.within(airspace_for(flight, radio, during_s), flight.separation_m)


def _plan(records: Records, **settings: Any) -> Plan | None:
    return _for_the_wire(plan_hotspot(records, **settings))


def _for_the_wire(plan: object) -> Plan | None:
    return Plan.model_validate(plan, strict=False, from_attributes=True) if plan else None
