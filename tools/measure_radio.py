"""Prints the tables of docs/radio.md.

    python tools/measure_radio.py radios
    python tools/measure_radio.py conclusions
    python tools/measure_radio.py buildings SCENARIO

Rates are those of the accounts, and never a station's own forecast.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from skylease.reproduce import design
from skylease.reproduce.deployment import Setting, scenario_of
from skylease.results.intervals import Interval, mean_interval, paired_difference, paired_ratio
from skylease.sweeps.sweep import replication_seeds
from skylease_orchestrator.analysis.summary import Summary, summarize
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.radio import RadioKeys
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.observation import Plan

Row = Sequence[str]
Plans = dict[tuple[str, float], Plan | None]

SEEDS = replication_seeds(0, 10)
LOADS_BPS = 100e6, design.LOAD_BPS
SHARED: dict[str, Any] = {"interference": True}
RADIOS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "Interference": SHARED,
    "Interference, 3 carriers": SHARED | {"carriers": 3},
    "Interference, downward": SHARED | {"antenna": "downward"},
    "Interference, array": SHARED | {"antenna": "array"},
    "NR rate": {"rate": "nr"},
    "NR rate, interference, array, 100 MHz": {
        "rate": "nr",
        "antenna": "array",
        "bandwidth_hz": 100e6,
        **SHARED,
    },
    "Preset `nr`": {"preset": "nr"},
}


class Planned(Simulator):
    """Stations take their plans from `plans`, and add those that it lacks."""

    def __init__(self, scenario: Scenario, plans: Plans) -> None:
        super().__init__(World(scenario))
        self._plans = plans

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        if (key := (agent.name, self.now_s)) not in self._plans:
            self._plans[key] = compute()
        super().fit(agent, lambda: self._plans[key])


def radios() -> Iterator[Row]:
    """Each radio with its own plans, and with those that the paper's radio leads to."""
    yield "radio", "contracts", "Mb/s a UAV", "relief", "Mb/s, paper's plans", "relief, the same"
    for name, keys in RADIOS.items():
        plans: Plans = {}
        _summary(_stadium(radio={"carriers": keys.get("carriers", 1)}), plans)
        own, papers = _summary(_stadium(radio=keys)), _summary(_stadium(radio=keys), plans)
        cells = ((f"{s['link_bps'] / 1e6:.0f}", f"{s['relief']:.0%}") for s in (own, papers))
        yield name, str(own["contracts"]), *(cell for pair in cells for cell in pair)


def conclusions() -> Iterator[Row]:
    """The contract against `closest` in the paper's experiment, and the auction on `stadium`."""
    yield "under `nr`", "contract", "other", "contract ÷ other, or difference"
    for load_bps in LOADS_BPS:
        ours, theirs = (
            _runs(_experiment(Setting(name, design.FLEET_FOR_LOADS, load_bps), s) for s in SEEDS)
            for name in ("contract", "closest")
        )
        label = f"Mb/s a UAV, crowds of {load_bps / 1e6:.0f} Mb/s, against `closest`"
        yield label, *_compared(ours, theirs, "link_bps", 1e-6, ratio=True)
    ours, theirs = (
        _runs(_stadium(seed=seed, mechanism=name, radio={"preset": "nr"}) for seed in SEEDS)
        for name in ("contract", "second-score")
    )
    for label, metric, scale, ratio in (
        ("nJ for each relieved bit, against the auction", "energy_j_per_relieved_bit", 1e9, True),
        ("Relief, %", "relief", 100, False),
        ("Stations' profit, thousands", "station_profit", 1e-3, False),
    ):
        yield label, *_compared(ours, theirs, metric, scale, ratio)


def buildings(scenario: str) -> Iterator[Row]:
    """Stations that plan with a scenario's buildings, against stations that are blind to them."""
    yield "", "with buildings", "blind", "difference"
    for label, changes, metrics in (
        ("One UAV a crowd", {"station.max_parts": 1}, [("Mb/s a UAV", "link_bps", 1e-6)]),
        ("As many as needed", {}, [("Mb/s a UAV", "link_bps", 1e-6), ("relief, %", "relief", 100)]),
    ):
        aware, blind = (
            _runs(load_scenario(scenario, changes | {"seed": s, "radio.blind": b}) for s in SEEDS)
            for b in (False, True)
        )
        for name, metric, scale in metrics:
            yield f"{label}: {name}", *_compared(aware, blind, metric, scale)
    for name, runs in (("with buildings", aware), ("blind", blind)):
        planned, real = ([run[key] for run in runs] for key in ("capacity_bps", "link_bps"))
        print(f"Planned ÷ real rate, {name}: {_shown(paired_ratio(planned, real), 3)}")


def _stadium(**changes: object) -> Scenario:
    return load_scenario("stadium", changes)


def _experiment(setting: Setting, seed: int) -> Scenario:
    return scenario_of(setting, seed, None).model_copy(update={"radio": RadioKeys(preset="nr")})


def _summary(scenario: Scenario, plans: Plans | None = None) -> Summary:
    with Planned(scenario, {} if plans is None else plans).run() as trace:
        return summarize(trace)


def _runs(scenarios: Iterable[Scenario]) -> list[Summary]:
    return [_summary(scenario) for scenario in scenarios]


def _compared(
    first: list[Summary], second: list[Summary], metric: str, scale: float, ratio: bool = False
) -> Row:
    one, other = ([run[metric] * scale for run in runs] for runs in (first, second))
    if ratio:
        contrast = "×" + _shown(paired_ratio(one, other), 2)
    else:
        contrast = _shown(paired_difference(one, other), sign="+")
    return _shown(mean_interval(one)), _shown(mean_interval(other)), contrast


def _shown(interval: Interval, digits: int = 1, sign: str = "-") -> str:
    text = f"{interval.mean:{sign},.{digits}f} ± {interval.high - interval.mean:,.{digits}f}"
    return text.replace("-", "−")


def main(arguments: list[str]) -> None:
    match arguments:
        case ["radios"]:
            rows = radios()
        case ["conclusions"]:
            rows = conclusions()
        case ["buildings", scenario]:
            rows = buildings(scenario)
        case _:
            sys.exit(__doc__)
    header = next(rows)
    with threadpool_limits(limits=1):
        for row in (header, ["---"] * len(header)):
            print(f"| {' | '.join(row)} |")
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
