"""One interval of the paper's evaluation: crowds gather, and each station hires by one method."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from skylease.reproduce import design
from skylease_agents.wire.radio import capacity_curve
from skylease_models.radio.capacity import CapacityCurve
from skylease_orchestrator.analysis.contracts import ContractRow, Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.scenario.traffic import City
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Hotspot, Plan

Metrics = dict[str, float]
_Plans = dict[str, Plan | None]

# Time for every station to take its turn at the lock, and still see its contracts through.
_HIRING_S = 60.0
_OF_THE_SUMMARY = "relief", "energy_j_per_relieved_bit", "net_benefit"


class District(NamedTuple):
    """Stations, of which the first few have crowds. `loads` are relative to the mean crowd."""

    positions_m: list[list[float]]
    loads: list[float]


class Setting(NamedTuple):
    mechanism: str
    uavs: int
    load_bps: float
    antenna_gain: float = 1.0


def scenario_of(setting: Setting, seed: int, district: District | None) -> Scenario:
    """The seed alone fixes the stations, the crowds, and each UAV's place and charge."""
    half_m, city = design.SIDE_M / 2, City()
    stations, fleet = np.random.default_rng(seed).spawn(2)
    loads = stations.uniform(city.min_load, city.max_load, design.OVERLOADED)
    positions_m, relative = district or District(
        stations.uniform(-half_m, half_m, (design.STATIONS, 2)).tolist(),
        (loads / loads.mean()).tolist(),
    )
    end_s = design.LEARNING_S + design.SERVICE_S
    return Scenario.model_validate(
        {
            "name": "reproduction",
            "seed": seed,
            "duration_s": end_s + _HIRING_S,
            "journal": False,
            "mechanism": setting.mechanism,
            "predictor": design.METHODS[setting.mechanism],
            "radio": {"antenna_gain": setting.antenna_gain},
            "station": {"capacity_bps": setting.load_bps * min(relative) / city.min_load},
            "fleet": {
                "uavs": setting.uavs,
                "min_charge": design.MIN_CHARGE,
                "positions_m": fleet.uniform(-half_m, half_m, (setting.uavs, 2)).tolist(),
            },
            "sites": [{"name": str(n), "position_m": at} for n, at in enumerate(positions_m, 1)],
            "crowds": [
                {"centre_m": at, "rate_bps": setting.load_bps * load, "end_s": end_s}
                for at, load in zip(positions_m, relative, strict=False)
            ],
        }
    )


def deploy(settings: Iterable[Setting], seed: int, district: District | None) -> list[Metrics]:
    """One replication of each setting."""
    plans: defaultdict[tuple[str, float, float], _Plans] = defaultdict(dict)
    return [
        _measure(
            World(scenario_of(setting, seed, district)),
            plans[design.METHODS[setting.mechanism], setting.load_bps, setting.antenna_gain],
        )
        for setting in settings
    ]


class _OneInterval(Simulator):
    """Each station plans once. A plan owes nothing to the fleet, so runs can share `plans`."""

    def __init__(self, world: World, plans: _Plans) -> None:
        super().__init__(world)
        self._plans = plans

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        if agent.name not in self._plans:
            self._plans[agent.name] = compute()
        plan = self._plans[agent.name] if self.now_s < design.SERVICE_S else None
        super().fit(agent, lambda: plan)


def _measure(world: World, plans: _Plans) -> Metrics:
    with _OneInterval(world, plans).run() as trace:
        contracts = list(Contracts(trace))
        hired = [row for row in contracts if row.status == "completed"]
        curves = [_curve(trace, row) for row in hired]
        summary = summarize(trace, contracts)

    def total(column: str) -> float:
        return math.fsum(getattr(row, column) for row in hired)

    def mean(column: str) -> float:
        return fmean(getattr(row, column) for row in hired) if hired else math.nan

    equal_w = world.rules.fleet[0].hover_w
    return {
        **{key: math.nan if summary[key] is None else summary[key] for key in _OF_THE_SUMMARY},
        "uavs_hired": len(hired),
        "capacity_bps": total("capacity_bps"),
        "equal_power_capacity_bps": math.fsum(curve.rate_bps(equal_w) for curve in curves),
        "delivered_bits": total("delivered_bits"),
        "power_w": mean("power_w"),
        "energy_j": mean("energy_j"),
        "delay_s": mean("delay_s"),
        "overload_delay_s": mean("overload_delay_s"),
        "station_utility": total("station_utility") / len(world.busy),
        "station_profit": total("station_profit") / len(world.busy),
        "uav_utility": total("uav_utility"),
    }


def first_capacity(seed: int, district: District | None) -> CapacityCurve:
    """The capacity of the first part that a station hires for, for the figures of one contract."""
    setting = Setting("contract", max(design.FLEETS), design.LOAD_BPS)
    with Simulator(World(scenario_of(setting, seed, district))).run() as trace:
        return capacity_curve(next(trace.bodies(Hotspot))[1].plan.parts[0])


def _curve(trace: Trace, row: ContractRow) -> CapacityCurve:
    entry, request = next(trace.bodies(Request, round=row.round))
    hotspot = trace.latest(Hotspot, sender=row.station, upto=entry.seq)
    assert hotspot is not None
    return capacity_curve(hotspot.plan.parts[request.part])
