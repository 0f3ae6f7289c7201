"""Prints the tables of docs/truthfulness.md that come from simulations.

    python docs/images/truthfulness/measure.py STUDY

STUDY is mechanisms, rotary, learners, handover, headroom or reposition.

Each row of a table runs on the same seeds, which are those of `skylease sweep`.
"""

import sys
from typing import Any, NamedTuple

from skylease_agents.mechanisms.base import terms_of
from skylease_models.contract import travel_time_s
from skylease_orchestrator.audit.rounds import rounds_of
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.simulator.simulation import Simulation
from skylease_orchestrator.studies.intervals import (
    Interval,
    mean_interval,
    paired_difference,
    paired_ratio,
)
from skylease_orchestrator.studies.progress import tracked
from skylease_orchestrator.studies.sweep import replication_seeds
from skylease_orchestrator.trace.contracts import Contracts
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.summary import summarize
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Reply
from skylease_protocol.messages.observation import Load

Changes = dict[str, Any]


class Study(NamedTuple):
    seeds: int
    shared: Changes
    """Changes to `stadium`."""
    key: str
    values: tuple[object, ...]
    """The first is the one that the others are compared with."""


STEADY: Changes = {
    "duration_s": 4920,
    "fleet.uavs": 12,
    "sites": [{"name": "Square", "position_m": [0, 0], "background_bps": 40e6}],
    "crowds": [{"centre_m": [0, 0], "rate_bps": 340e6, "clusters": 1}],
}
LUMPY = STEADY | {
    "station.handover": True,
    "crowds": [{"centre_m": [0, 0], "rate_bps": 950e6, "clusters": 3}],
}
# Learning takes hundreds of rounds, so contracts are short, and UAVs fly and recharge quickly.
BRISK: Changes = {
    "duration_s": 16_000,
    "contract": {"service_s": 100, "learning_s": 10},
    "station": {"capacity_bps": 100e6, "cell_radius_m": 150, "max_components": 1},
    "fleet": {"uavs": 6, "strategy": "learner", "speed_mps": 20, "spread_m": 60, "recharge_s": 30},
    "sites": [{"name": "West", "position_m": [0, 0]}, {"name": "East", "position_m": [120, 0]}],
    "crowds": [
        {"centre_m": [east_m, 0], "rate_bps": 200e6, "spread_m": 10, "clusters": 1}
        for east_m in (0, 120)
    ],
}
STUDIES = {
    "mechanisms": Study(30, {}, "mechanism", ("contract", "second-score", "general-menu")),
    "rotary": Study(
        10, {"fleet.preset": "rotary-wing"}, "mechanism", ("second-score", "general-menu")
    ),
    "learners": Study(5, BRISK, "mechanism", ("contract", "second-score")),
    "handover": Study(30, STEADY, "station.handover", (False, True)),
    "headroom": Study(20, LUMPY, "station.headroom", (0.0, 0.25)),
    "reposition": Study(10, {"fleet.spread_m": 1000}, "fleet.reposition", (False, True)),
}


def measure(changes: Changes) -> dict[str, float]:
    scenario = load_scenario("stadium", changes | {"journal": False})
    with Simulation(World(scenario)).run() as trace:
        contracts = list(Contracts(trace))
        summary = summarize(trace, contracts)
        completed = [row for row in contracts if row.status == "completed"]
        arrived_s = min(row.start_s + row.travel_s for row in contracts if row.travel_s is not None)
        metrics = {
            "served, %": 100 * summary["served_share"],
            "served after the first arrival, %": 100 * _served_after(trace, arrived_s),
            "energy, kJ": summary["energy_j"] / 1e3,
            "energy for each bit, nJ": summary["energy_j_per_bit"] * 1e9,
            "completed": len(completed),
            "completed at a loss to the station": sum(
                (row.station_utility or 0) < 0 for row in completed
            ),
            "station utility": summary["station_utility"],
            "station profit": summary["station_profit"],
            "UAV utility": summary["uav_utility"],
        }
        return metrics | (_claims(trace) if scenario.fleet.strategy == "learner" else {})


def _served_after(trace: Trace, time_s: float) -> float:
    """Exact only for one station with steady traffic, whose demand is interpolated."""
    loads = [load for _, load in trace.bodies(Load)]
    first = next(load for load in loads if load.at_s > time_s)
    before_bits = first.demand_bits * time_s / first.at_s
    return loads[-1].delivered_bits / (loads[-1].demand_bits - before_bits)


def _claims(trace: Trace) -> dict[str, float]:
    terms, rounds, shares = terms_of(trace.header.rules), list(rounds_of(trace)), {}
    tenth = len(rounds) // 10
    for name, some in (("first", rounds[:tenth]), ("last", rounds[-tenth:])):
        ratios = [
            travel_time_s(each.request.demand_bits, reply.theta, terms)
            / each.truths[entry.message.sender].travel_s
            for each in some
            for entry, reply in trace.bodies(Reply, round=each.id)
        ]
        shares[f"claimed / true flight time in the {name} tenth"] = sum(ratios) / len(ratios)
    return shares | {"rounds": len(rounds)}


def _shown(interval: Interval) -> str:
    return f"{interval.mean:,.3f} ± {interval.high - interval.mean:,.3f}"


def main(study: Study) -> None:
    seeds = replication_seeds(0, study.seeds)
    first: dict[str, list[float]] = {}
    for value in study.values:
        label = f"{study.key} = {value}"
        cell = study.shared | {study.key: value}
        runs = [measure(cell | {"seed": seed}) for seed in tracked(seeds, label, len(seeds))]
        columns = {metric: [run[metric] for run in runs] for metric in runs[0]}
        if study.shared not in (STEADY, LUMPY):
            del columns["served after the first arrival, %"]
        print(label)
        for metric, values in columns.items():
            line = f"  {metric}: {_shown(mean_interval(values))}"
            if first:
                line += f"; difference {_shown(paired_difference(values, first[metric]))}"
                line += f"; ratio {_shown(paired_ratio(values, first[metric]))}"
            print(line, flush=True)
        first = first or columns


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in STUDIES:
        sys.exit(__doc__)
    main(STUDIES[sys.argv[1]])
