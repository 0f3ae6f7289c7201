"""Prints the tables of docs/results/flight.md.

python tools/measure_flight.py policies
python tools/measure_flight.py mechanisms
python tools/measure_flight.py free_hover
"""

from collections.abc import Iterator
from pathlib import Path

from measure_common import ENERGY, RELIEF, WORST, Changes, Measure, Row, Runs, main, simulated
from skylease_orchestrator.scenario.load import load_scenario

SCENARIOS = "stadium", "festival"
EXAMPLE = str(Path(__file__).parents[1] / "examples" / "depot.toml")
NO_DEPOT, NEAR, FAR = "no depot", "near depots", "far depot"
HOURS = Measure("flight hours", "flight_hours")
FREE = Measure("free hover, UAV-hours", "free_hover_s", 1 / 3600)


def policies() -> Iterator[Row]:
    yield "scenario", "fleet", *_titles("`paper`", "`proactive`")
    for scenario in SCENARIOS:
        for fleet in (NO_DEPOT, NEAR, FAR):
            paper, proactive = (
                _runs(scenario, fleet, {"station.policy": name}) for name in ("paper", "proactive")
            )
            yield scenario, fleet, *_compared(paper, proactive)


def mechanisms() -> Iterator[Row]:
    """The paper's menu cannot hire a craft that hovers at 900 W."""
    yield "fleet", "menu", *_titles("menu", "auction")
    for fleet, menus in (
        (NO_DEPOT, ("contract", "general-menu")),
        (NEAR, ("contract", "general-menu")),
        (FAR, ("general-menu",)),
    ):
        auction, *others = (
            _runs("stadium", fleet, {"station.policy": "paper", "mechanism": name})
            for name in ("second-score", *menus)
        )
        for menu, runs in zip(menus, others, strict=True):
            yield fleet, f"`{menu}`", *_compared(runs, auction)


def free_hover() -> Iterator[Row]:
    yield "scenario", HOURS.title, FREE.title
    for scenario in SCENARIOS:
        runs = simulated(scenario, {})
        yield scenario, HOURS.mean(runs), FREE.mean(runs)


def _runs(scenario: str, fleet: str, changes: Changes) -> Runs:
    if fleet == FAR:
        return simulated(EXAMPLE, {"base": scenario} | changes)
    if fleet == NEAR:
        changes = changes | {"depots": _depots_beside_the_crowds(scenario)}
    return simulated(scenario, changes)


def _depots_beside_the_crowds(scenario: str) -> list[Changes]:
    """200 m south of where each gathers, with a charger for every UAV."""
    keys = load_scenario(scenario)
    centres_m = dict.fromkeys(crowd.centre_m for crowd in keys.crowds)
    return [
        {"name": str(index), "position_m": [x_m, y_m - 200], "chargers": keys.fleet.uavs}
        for index, (x_m, y_m) in enumerate(centres_m)
    ]


def _titles(first: str, second: str) -> Row:
    reliefs = (title for name in (first, second) for title in (f"{name}: {RELIEF.title}", WORST))
    return *reliefs, f"{first}: J/Gb", f"{second}: J/Gb", "ratio", WORST


def _compared(first: Runs, second: Runs) -> Row:
    ratios = [b / a for a, b in zip(ENERGY.values(first), ENERGY.values(second), strict=True)]
    worst = f"×{max(ratios):.2f} ({ratios.index(max(ratios))})"
    energies = ENERGY.mean(first), ENERGY.mean(second), ENERGY.ratio(second, first), worst
    return *RELIEF.with_worst(first), *RELIEF.with_worst(second), *energies


if __name__ == "__main__":
    main(__doc__, policies, mechanisms, free_hover)
