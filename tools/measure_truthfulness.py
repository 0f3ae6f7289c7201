"""Prints the tables of docs/results/mechanisms.md that come from simulations.

    python tools/measure_truthfulness.py STUDY

STUDY is stadium, money, prices, saving, rotary, gaps, audits or learners.
"""

from collections.abc import Iterator
from itertools import chain
from statistics import fmean
from typing import Any

from measure_common import (
    ENERGY,
    NET_BENEFIT,
    PROFIT,
    RELIEF,
    SEEDS,
    WORST,
    Changes,
    Measure,
    Row,
    Runs,
    main,
    number,
    shown,
    simulated,
)
from measure_flight import EXAMPLE
from skylease.audit.findings import examine
from skylease.audit.rounds import rounds_of
from skylease.audit.setup import AuditSetup
from skylease.results.intervals import mean_interval, paired_ratio
from skylease_agents.mechanisms.base import terms_of
from skylease_models.market.contract import travel_time_s
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Reply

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
METHODS: dict[str, Changes] = {
    "`contract`": {},
    "`general-menu`": MENU,
    "`second-score`": AUCTION,
    "`closest`, with `em`": {"mechanism": "closest", "predictor": "em"},
    "`max-energy`, with `em`": {"mechanism": "max-energy", "predictor": "em"},
}
LOSSY = {"`contract`, 20% of messages lost": {"faults.loss": 0.2}}
PROACTIVE_AUCTION = {"`second-score`, `proactive`": AUCTION | {"station.policy": "proactive"}}
GAPS: dict[str, tuple[Changes, Changes]] = {
    "`station.handover`, one steady crowd": (STEADY, {"station.handover": True}),
    "`station.headroom=0.25`, with handover, three clusters": (LUMPY, {"station.headroom": 0.25}),
    "`fleet.reposition`, `stadium` with UAVs spread over 1 km": (
        {"fleet.spread_m": 1000},
        {"fleet.reposition": True},
    ),
}
MIXED_FLEET: list[Changes] = [
    {},
    {"preset": "rotary-wing"},
    {"speed_mps": 8, "battery_wh": 12, "propulsion_w": 40, "max_power_w": 10, "energy_price": 0.9},
]
AUDITS: dict[str, Changes] = {
    "`contract`": {},
    "`second-score`": AUCTION,
    "`contract`, `nr`": {"radio.preset": "nr"},
    "`second-score`, `nr`": AUCTION | {"radio.preset": "nr"},
    "`second-score`, mixed fleet": AUCTION | {"fleet.kinds": MIXED_FLEET},
    **PROACTIVE_AUCTION,
}
RANDOM_ROUNDS = 20
"""Added to the simulated rounds of each seed's audit."""
PAID = Measure("paid, thousands", "paid", 1e-3, 0)
LIE_GAIN = Measure("gain from lying", "max_gain_from_lying", 1, 0, max)


def stadium() -> Iterator[Row]:
    yield "", RELIEF.title, WORST, "against `contract`", ENERGY.title, WORST
    contract = simulated("stadium", {})
    for label, changes in (METHODS | LOSSY).items():
        runs = simulated("stadium", changes) if changes else contract
        gain = RELIEF.difference(runs, contract) if changes else ""
        yield label, *RELIEF.with_worst(runs), gain, *ENERGY.with_worst(runs)


def money() -> Iterator[Row]:
    """What stations gain from the bits that were relieved, beside what they count themselves."""
    yield (
        "",
        NET_BENEFIT.title,
        WORST,
        "seeds that gain",
        PAID.title,
        "`station_profit`, thousands",
        "carried bits that relieve, %",
    )
    for label, changes in (METHODS | PROACTIVE_AUCTION).items():
        runs = simulated("stadium", changes)
        useful = [100 * run["relief"] * run["excess_bits"] / run["carried_bits"] for run in runs]
        causes = PAID.mean(runs), PROFIT.mean(runs), shown(mean_interval(useful), 0)
        yield label, *NET_BENEFIT.with_worst(runs), _gaining(runs), *causes


def prices() -> Iterator[Row]:
    """The auction with the real craft and the prices of examples/depot.toml."""
    benefit = Measure("net benefit, EUR", NET_BENEFIT.key, 1, 0)
    yield benefit.title, WORST, "seeds that gain"
    runs = simulated(EXAMPLE, {})
    yield *benefit.with_worst(runs), _gaining(runs)


def _gaining(runs: Runs) -> str:
    return str(sum(benefit > 0 for benefit in NET_BENEFIT.values(runs)))


def saving() -> Iterator[Row]:
    """The energy that the auction saves for each relieved bit of `stadium`."""
    yield "saving, %", WORST
    auction, contract = (ENERGY.values(simulated("stadium", keys)) for keys in (AUCTION, {}))
    saved = [100 * (theirs - ours) for ours, theirs in zip(auction, contract, strict=True)]
    least, seed = min((saved[seed] / whole, seed) for seed, whole in enumerate(contract))
    yield shown(paired_ratio(saved, contract), 1), f"{number(least, 1)} ({seed})"


def rotary() -> Iterator[Row]:
    yield "mechanism", RELIEF.title, WORST, ENERGY.title
    for keys in MENU, AUCTION:
        runs = simulated("stadium", keys | {"fleet.preset": "rotary-wing"})
        yield f"`{keys['mechanism']}`", *RELIEF.with_worst(runs), ENERGY.mean(runs)


def gaps() -> Iterator[Row]:
    """Each setting that shortens the gaps in service, on a case that has such gaps."""
    yield "setting and case", "relief off, %", "on", "gain", f"{ENERGY.title}, off", "on"
    for label, (case, setting) in GAPS.items():
        off, on = simulated("stadium", case), simulated("stadium", case | setting)
        reliefs = RELIEF.mean(off), RELIEF.mean(on), RELIEF.difference(on, off)
        yield label, *reliefs, ENERGY.mean(off), ENERGY.mean(on)


def audits() -> Iterator[Row]:
    """`skylease audit stadium` for each seed, added up."""
    yield (
        "",
        "bidders who gain",
        "largest gain (seed)",
        "rounds in which a station loses",
        "an honest UAV loses",
        "share of the planner's gain",
    )
    for label, changes in AUDITS.items():
        found = [_audit(changes | {"seed": seed}) for seed in SEEDS]
        gainers, bidders, rounds, joint, planned = (
            sum(each[key] for each in found)
            for key in ("bidders_who_gain", "bidders", "rounds", "joint_gain", "planner_gain")
        )
        station, uav, recalled = (
            sum(each["honest_losses"][side]["rounds"] for each in found)
            for side in ("station", "uav", "recalled_uav")
        )
        largest = LIE_GAIN.worst(found) if gainers else "0"
        losses = f"{station:,} of {rounds:,}", f"{uav + recalled:,}"
        yield label, f"{gainers:,} of {bidders:,}", largest, *losses, f"{joint / planned:.0%}"


def _audit(changes: Changes) -> dict[str, Any]:
    setup = AuditSetup(load_scenario("stadium", changes))
    rounds = chain(setup.simulated, setup.drawn(RANDOM_ROUNDS))
    return examine(setup.mechanism, rounds, setup.seed).as_json()


def learners() -> Iterator[Row]:
    yield "mechanism", "rounds", "claimed ÷ true flight time, first tenth", "last tenth"
    for mechanism in "contract", "second-score":
        runs = [_claims(BRISK | {"mechanism": mechanism, "seed": seed}) for seed in SEEDS]
        rounds, *tenths = zip(*runs, strict=True)
        claims = (shown(mean_interval(tenth), 2) for tenth in tenths)
        yield f"`{mechanism}`", number(fmean(rounds), 0), *claims


def _claims(changes: Changes) -> tuple[int, float, float]:
    """A run's number of rounds, and the claims in their first and last tenths."""
    scenario = load_scenario("stadium", changes | {"journal": False})
    with Simulator(World(scenario)).run() as trace:
        terms, rounds = terms_of(trace.header.rules), list(rounds_of(trace))
        tenth = len(rounds) // 10
        first, last = (
            fmean(
                travel_time_s(each.request.demand_bits, reply.theta, terms)
                / each.truths[entry.message.sender].travel_s
                for each in some
                for entry, reply in trace.bodies(Reply, round=each.id)
            )
            for some in (rounds[:tenth], rounds[-tenth:])
        )
        return len(rounds), first, last


if __name__ == "__main__":
    main(__doc__, stadium, money, prices, saving, rotary, gaps, audits, learners)
