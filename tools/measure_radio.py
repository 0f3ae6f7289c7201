"""Prints the tables of docs/results/radio.md.

    python tools/measure_radio.py radios
    python tools/measure_radio.py conclusions
    python tools/measure_radio.py buildings SCENARIO
    python tools/measure_radio.py walls SCENARIO

Rates are those of the accounts, and never a station's own forecast.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

from measure_common import (
    ENERGY,
    LINK,
    NET_BENEFIT,
    RELIEF,
    SEEDS,
    WORST,
    Changes,
    Measure,
    Row,
    Runs,
    main,
    shown,
    simulated,
)
from skylease.reproduce import design
from skylease.reproduce.deployment import Setting, scenario_of
from skylease.results.intervals import paired_ratio
from skylease_orchestrator.analysis.summary import Summary, summarize
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.radio import RadioKeys
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.observation import Plan

Plans = dict[tuple[str, float], Plan | None]

CONTRACTS = Measure("contracts", "contracts")
LOADS_BPS = 100e6, design.LOAD_BPS
INTERFERENCE: Changes = {"interference": True}
RADIOS: dict[str, Changes] = {
    "The paper's": {},
    "Interference": INTERFERENCE,
    "Interference, 3 carriers": INTERFERENCE | {"carriers": 3},
    "Interference, downward": INTERFERENCE | {"antenna": "downward"},
    "Interference, array": INTERFERENCE | {"antenna": "array"},
    "NR rate": {"rate": "nr"},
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
    yield "radio", CONTRACTS.title, LINK.title, RELIEF.title, WORST, "relief, not replanned"
    for name, keys in RADIOS.items():
        own = simulated("stadium", {"radio": keys})
        kept = [
            _summary(_stadium(seed, keys), dict(_papers_plans(seed, keys.get("carriers", 1))))
            for seed in SEEDS
        ]
        yield name, CONTRACTS.mean(own), LINK.mean(own), *RELIEF.with_worst(own), RELIEF.mean(kept)


def conclusions() -> Iterator[Row]:
    """The contract against `closest` in the paper's experiment, and the auction on `stadium`."""
    yield "under `nr`", "`contract`", "other", "ratio or difference"
    for load_bps in LOADS_BPS:
        pair = [
            _experiment(Setting(name, design.FLEET_FOR_LOADS, load_bps))
            for name in ("contract", "closest")
        ]
        label = f"{LINK.title}, crowds of {load_bps / 1e6:.0f} Mb/s, against `closest`"
        yield label, *map(LINK.mean, pair), LINK.ratio(*pair)
    pair = [
        simulated("stadium", {"mechanism": name, "radio.preset": "nr"})
        for name in ("contract", "second-score")
    ]
    for measure in ENERGY, RELIEF, NET_BENEFIT:
        contrast = measure.ratio(*pair) if measure is ENERGY else measure.difference(*pair)
        yield f"{measure.title}, against `second-score`", *map(measure.mean, pair), contrast


def buildings(scenario: str) -> Iterator[Row]:
    """Stations that plan with a scenario's buildings, against stations that are blind to them."""
    yield "", "with buildings", "blind", "difference"
    link = LINK._replace(digits=1)
    for label, changes, measures in (
        ("One UAV a crowd", {"station.max_parts": 1}, [link]),
        ("As many as needed", {}, [link, RELIEF]),
    ):
        pair = [simulated(scenario, changes | {"radio.blind": blind}) for blind in (False, True)]
        for measure in measures:
            yield f"{label}: {measure.title}", *map(measure.mean, pair), measure.difference(*pair)
    yield "Planned ÷ real rate", *map(_planned_over_real, pair), ""


def walls(scenario: str) -> Iterator[Row]:
    """A scenario with buildings, without the wall loss and with it."""
    yield "radio", "wall loss", LINK.title, RELIEF.title, WORST
    for preset, wall_loss in product(("paper", "nr"), (False, True)):
        runs = simulated(scenario, {"radio.preset": preset, "radio.wall_loss": wall_loss})
        yield f"`{preset}`", "on" if wall_loss else "off", LINK.mean(runs), *RELIEF.with_worst(runs)


def _planned_over_real(runs: Runs) -> str:
    planned, real = ([run[key] for run in runs] for key in ("capacity_bps", "link_bps"))
    return shown(paired_ratio(planned, real), 3)


def _stadium(seed: int, radio: Changes) -> Scenario:
    return load_scenario("stadium", {"seed": seed, "radio": radio, "journal": False})


@cache
def _papers_plans(seed: int, carriers: int) -> Plans:
    plans: Plans = {}
    _summary(_stadium(seed, {"carriers": carriers}), plans)
    return plans


def _experiment(setting: Setting) -> Runs:
    radio = {"radio": RadioKeys(preset="nr")}
    return [_summary(scenario_of(setting, s, None).model_copy(update=radio), {}) for s in SEEDS]


def _summary(scenario: Scenario, plans: Plans) -> Summary:
    with Planned(scenario, plans).run() as trace:
        return summarize(trace)


if __name__ == "__main__":
    main(__doc__, radios, conclusions, buildings, walls)
