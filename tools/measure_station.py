"""Prints the tables of docs/results/policies.md and fleets.md.

    python tools/measure_station.py policies [SCENARIO...]
    python tools/measure_station.py ingredients [SCENARIO...]
    python tools/measure_station.py fleets [SCENARIO...]
    python tools/measure_station.py schedules [SCENARIO...]

The scenarios are `stadium` and `festival` unless given. The last two take real and scarce ones.
"""

from collections.abc import Iterator
from pathlib import Path

import skylease
from measure_common import ENERGY, RELIEF, SEEDS, WORST, Changes, Measure, Row, main, simulated

SCENARIOS = "stadium", "festival"
POLICIES: dict[str, Changes] = {
    "`paper`": {},
    "`paper`, handover": {"station.handover": True},
    "`proactive`": {"station.policy": "proactive"},
    "`clairvoyant`": {"station.policy": "clairvoyant"},
}
RADIOS: dict[str, Changes] = {"paper": {}, "`nr`": {"radio.preset": "nr"}}
INGREDIENTS = ("recall", "handover", "follow", "forecast", "margin")
PAID = Measure("paid, thousands", "paid", 1e-3, 0)
SCHEDULE, GAP = Measure("`schedule`", "schedule", 100), Measure("under `upper`", "gap", 100, 1, max)
EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
FLEETS: list[tuple[str, Changes]] = [
    *(
        (f"{EXAMPLES}/real-{name}.toml", keys)
        for keys in ({}, {"fleet.uavs": 6})
        for name in SCENARIOS
    ),
    *((f"{EXAMPLES}/scarce-{name}.toml", {}) for name in SCENARIOS),
]


def policies(*scenarios: str) -> Iterator[Row]:
    yield "scenario", "radio", "policy", RELIEF.title, WORST, ENERGY.title, WORST, PAID.title
    for scenario in scenarios or SCENARIOS:
        for radio, radio_keys in RADIOS.items():
            for policy, keys in POLICIES.items():
                runs = simulated(scenario, radio_keys | keys)
                cells = *RELIEF.with_worst(runs), *ENERGY.with_worst(runs), PAID.mean(runs)
                yield Path(scenario).stem, radio, policy, *cells


def ingredients(*scenarios: str) -> Iterator[Row]:
    """The proactive station with every option off, and then with one more on in each row."""
    scenarios, measures = scenarios or SCENARIOS, (RELIEF, ENERGY)
    yield "options", *(f"{Path(s).stem}: {m.title}" for s in scenarios for m in measures)
    for count, label in enumerate(["none", *(f"+ `{name}`" for name in INGREDIENTS)]):
        options = {name: name in INGREDIENTS[:count] for name in INGREDIENTS}
        keys = {"station.policy": "proactive", "station.policy_options": options}
        each = [simulated(scenario, keys) for scenario in scenarios]
        yield label, *(measure.mean(runs) for runs in each for measure in measures)


def fleets(*scenarios: str) -> Iterator[Row]:
    """Three policies under `batch`, beside the bound. Each is followed by its worst seed."""
    names = "paper", "parked", "proactive"
    yield "scenario", "UAVs", *(title for n in (*names, "upper") for title in (f"`{n}`", WORST))
    for scenario, keys in [(scenario, {}) for scenario in scenarios] or FLEETS:
        changes = keys | {"mechanism": "batch"}
        each = [simulated(scenario, changes | {"station.policy": name}) for name in names]
        uppers = (skylease.upper_bound(scenario, seed=seed, changes=changes) for seed in SEEDS)
        each.append([{"relief": upper} for upper in uppers])
        cells = (cell for runs in each for cell in RELIEF.with_worst(runs))
        yield Path(scenario).stem, str(each[0][0]["uavs"]), *cells


def schedules(*scenarios: str) -> Iterator[Row]:
    """The best plan found for each of those fleets, and how far it is under the bound."""
    yield "scenario", "UAVs", SCHEDULE.title, WORST, GAP.title, WORST
    for scenario, keys in [(scenario, {}) for scenario in scenarios] or FLEETS:
        found = [skylease.bound(scenario, seed=seed, changes=keys).summary for seed in SEEDS]
        found = [each | {"gap": each["upper"] - each["schedule"]} for each in found]
        cells = *SCHEDULE.with_worst(found), *GAP.with_worst(found)
        yield Path(scenario).stem, str(found[0]["uavs"]), *cells


if __name__ == "__main__":
    main(__doc__, policies, ingredients, fleets, schedules)
