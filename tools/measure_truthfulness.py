"""Prints the tables of docs/truthfulness.md that come from simulations.

    python tools/measure_truthfulness.py STUDY

STUDY is stadium, rotary, reposition, handover, headroom or learners.

Each row of a table runs on the same seeds, which are those of `skylease sweep`.
"""

import sys
from typing import Any, NamedTuple

from skylease.audit.rounds import rounds_of
from skylease.results.intervals import Interval, mean_interval, paired_difference, paired_ratio
from skylease.sweeps.progress import tracked
from skylease.sweeps.sweep import replication_seeds
from skylease_agents.mechanisms.base import terms_of
from skylease_models.market.contract import travel_time_s
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Reply

Changes = dict[str, Any]


class Study(NamedTuple):
    seeds: int
    shared: Changes
    """Changes to `stadium`."""
    rows: list[Changes]
    """Further changes. The first is the one that the others are compared with."""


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
AUCTION, MENU = {"mechanism": "second-score"}, {"mechanism": "general-menu"}
STUDIES = {
    "stadium": Study(
        30,
        {},
        [
            {},
            MENU,
            AUCTION,
            {"mechanism": "closest", "predictor": "em"},
            {"mechanism": "max-energy", "predictor": "em"},
            {"station.handover": True},
            {"faults.loss": 0.2},
        ],
    ),
    "rotary": Study(10, {"fleet.preset": "rotary-wing"}, [MENU, AUCTION]),
    "reposition": Study(10, {"fleet.spread_m": 1000}, [{}, {"fleet.reposition": True}]),
    "handover": Study(30, STEADY, [{}, {"station.handover": True}]),
    "headroom": Study(20, LUMPY, [{}, {"station.headroom": 0.25}]),
    "learners": Study(5, BRISK, [{}, AUCTION]),
}


def measure(changes: Changes) -> dict[str, float]:
    scenario = load_scenario("stadium", changes | {"journal": False})
    with Simulator(World(scenario)).run() as trace:
        contracts = list(Contracts(trace))
        summary = summarize(trace, contracts)
        completed = [row for row in contracts if row.status == "completed"]
        metrics = {
            "relief, %": 100 * summary["relief"],
            "energy for each relieved bit, nJ": summary["energy_j_per_relieved_bit"] * 1e9,
            "station profit": summary["station_profit"],
            "served, %": 100 * summary["served_share"],
            "energy, kJ": summary["energy_j"] / 1e3,
            "completed": len(completed),
            "completed at a loss to the station": sum(
                (row.station_utility or 0) < 0 for row in completed
            ),
            "station utility": summary["station_utility"],
            "UAV utility": summary["uav_utility"],
        }
        return metrics | (_claims(trace) if scenario.fleet.strategy == "learner" else {})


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
    for row in study.rows:
        label = ", ".join(f"{key} = {value}" for key, value in row.items()) or "defaults"
        cell = study.shared | row
        runs = [measure(cell | {"seed": seed}) for seed in tracked(seeds, label, len(seeds))]
        columns = {metric: [run[metric] for run in runs] for metric in runs[0]}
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
