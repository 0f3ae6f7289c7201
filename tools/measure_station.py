"""Prints the tables of docs/results/policies.md.

    python tools/measure_station.py policies [SCENARIO...]
    python tools/measure_station.py ingredients [SCENARIO...]

The scenarios are `stadium` and `festival` unless given.
"""

from collections.abc import Iterator
from pathlib import Path

from measure_common import ENERGY, RELIEF, WORST, Changes, Measure, Row, main, simulated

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


if __name__ == "__main__":
    main(__doc__, policies, ingredients)
