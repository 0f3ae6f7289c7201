"""What a station can sense: its cell's load and records, and the plan that they lead to."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from skylease_agents.station.radio import ModelMaker, deployer_for
from skylease_models.planning import plan_hotspot
from skylease_models.predictors import Predictor
from skylease_models.relief import Need, ReliefPlanner
from skylease_models.traffic import Records, Source, Traffic
from skylease_protocol.messages.observation import Plan
from skylease_protocol.world import Rules, StationSetup

_SOURCE = TypeAdapter(Source)


class Cell:
    def __init__(
        self,
        setup: StationSetup,
        rules: Rules,
        predictor: Callable[..., Predictor],
        radio_model: ModelMaker | None = None,
    ) -> None:
        self._setup, self._rules = setup, rules
        self.deployer = deployer_for(setup, radio_model)
        self.efficiency = rules.efficiency / (1 + setup.headroom)
        """The share of a UAV's time that the station counts on."""
        self._predictor = predictor(max_components=setup.max_components, start=setup.start)
        self._source = _SOURCE.validate_python(setup.source.model_dump())
        self.corners_m = self._source.cell
        self._traffic = lru_cache(maxsize=2)(self._traffic_of_lap)

    def load_bps(self, time_s: float) -> float:
        lap, since_s = self._lap(time_s)
        return self._traffic(lap).load_bps(time_s - since_s)

    def is_overloaded(self, time_s: float) -> bool:
        return self.load_bps(time_s) > self._setup.capacity_bps

    def next_overload_s(self, time_s: float) -> float | None:
        """The first time from now on when the load exceeds the capacity.

        Asking this once is the same as checking the load in every slot, and costs a quiet station
        nothing.
        """
        lap, since_s = self._lap(time_s)
        traffic, capacity_bps = self._traffic(lap), self._setup.capacity_bps
        onset_s = traffic.next_overload_s(time_s - since_s, capacity_bps)
        period_s = self._setup.period_s
        if period_s and (onset_s is None or onset_s >= period_s):
            onset_s, since_s = traffic.next_overload_s(0.0, capacity_bps), since_s + period_s
        return None if onset_s is None else max(time_s, since_s + onset_s)

    def records(self, start_s: float, end_s: float) -> Records:
        period_s = self._setup.period_s
        if not period_s:
            return self._traffic(0).records(start_s, end_s)
        times_s, points_m, bits = [], [], []
        for lap in range(self._lap(start_s)[0], self._lap(max(start_s, end_s))[0] + 1):
            since_s = lap * period_s
            piece = self._traffic(lap).records(
                max(0.0, start_s - since_s), min(period_s, end_s - since_s)
            )
            times_s.append(piece.time_s + since_s)
            points_m.append(piece.xy_m)
            bits.append(piece.bits)
        return Records(np.concatenate(times_s), np.concatenate(points_m), np.concatenate(bits))

    def learn(self, start_s: float, power_w: float) -> Plan | None:
        """The plan from τ of records, with parts that this power can carry. Slow."""
        return self.planner(start_s, power_w)()

    def planner(self, start_s: float, power_w: float) -> Callable[[], Plan | None]:
        """The work of `learn`, with all that it needs of the cell."""
        rules = self._rules
        return partial(
            _plan,
            self.records(start_s, start_s + rules.learning_s),
            window_s=rules.learning_s,
            cell=self._source.cell,
            radio=self.deployer,
            predictor=self._predictor,
            service_s=rules.service_s,
            efficiency=self.efficiency,
            power_w=power_w,
            seed=self._source.seed,
            max_parts=self._setup.max_parts,
        )

    def relieve(self, need: Need, power_w: float) -> Plan | None:
        """The plan that meets a policy's need, with parts that this power can carry. Slow."""
        assert self._setup.reviews is not None
        planner = ReliefPlanner(
            cell=self._source.cell,
            deployer=self.deployer,
            predictor=self._predictor,
            window_s=self._rules.learning_s,
            service_s=self._rules.service_s,
            efficiency=self.efficiency,
            power_w=power_w,
            separation_m=self._setup.reviews.separation_m,
            max_parts=self._setup.max_parts,
            seed=self._source.seed,
        )
        return _for_the_wire(planner.plan(need))

    def _lap(self, time_s: float) -> tuple[int, float]:
        """Which repeat of the traffic a time falls in, and when that began."""
        period_s = self._setup.period_s
        lap = int(time_s // period_s) if period_s else 0
        return lap, lap * (period_s or 0.0)

    def _traffic_of_lap(self, lap: int) -> Traffic:
        source = self._source
        return Traffic(Source(source.cell, source.crowds, source.observed, source.seed + lap))


def _plan(records: Records, **settings: Any) -> Plan | None:
    return _for_the_wire(plan_hotspot(records, **settings))


def _for_the_wire(plan: object) -> Plan | None:
    return Plan.model_validate(plan, strict=False, from_attributes=True) if plan else None
