"""Prints the tables of docs/station.md.

    python tools/measure_station.py policies [SCENARIO...]
    python tools/measure_station.py ingredients [SCENARIO...]

The scenarios are `stadium` and `festival` unless given. Every row runs on the same ten seeds.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import skylease
from skylease.results.intervals import mean_interval
from skylease.results.metrics import metric

Changes = dict[str, object]
Row = Sequence[str]

POLICIES: dict[str, Changes] = {
    "`paper`": {},
    "`paper`, handover": {"station.handover": True},
    "`proactive`": {"station.policy": "proactive"},
    "`clairvoyant`": {"station.policy": "clairvoyant"},
}
RADIOS: dict[str, Changes] = {"paper": {}, "`nr`": {"radio.preset": "nr"}}
INGREDIENTS = ("recall", "handover", "follow", "forecast", "margin")


def policies(scenarios: Sequence[str]) -> Iterator[Row]:
    metrics = "relief", "energy_j_per_relieved_bit", "paid"
    yield "scenario", "radio", "policy", *(metric(name).label() for name in metrics)
    for scenario in scenarios:
        for radio, radio_keys in RADIOS.items():
            for policy, keys in POLICIES.items():
                cells = _measured(scenario, radio_keys | keys, metrics)
                yield Path(scenario).stem, radio, policy, *cells


def ingredients(scenarios: Sequence[str]) -> Iterator[Row]:
    """The proactive station with every option off, and then with one more on in each row."""
    metrics = "relief", "energy_j_per_relieved_bit"
    yield "options", *(f"{Path(s).stem}: {metric(m).label()}" for s in scenarios for m in metrics)
    for count, label in enumerate(["none", *(f"+ `{name}`" for name in INGREDIENTS)]):
        options = {name: name in INGREDIENTS[:count] for name in INGREDIENTS}
        keys: Changes = {"station.policy": "proactive", "station.policy_options": options}
        yield label, *(cell for s in scenarios for cell in _measured(s, keys, metrics))


def _measured(scenario: str, changes: Changes, metrics: Sequence[str]) -> Row:
    runs = skylease.sweep(scenario, changes=changes | {"journal": False})
    return [metric(name).interval(mean_interval(runs[name])) for name in metrics]


def main(arguments: list[str]) -> None:
    studies = {"policies": policies, "ingredients": ingredients}
    if not arguments or arguments[0] not in studies:
        sys.exit(__doc__)
    rows = studies[arguments[0]](arguments[1:] or ["stadium", "festival"])
    header = next(rows)
    for row in (header, ["---"] * len(header)):
        print(f"| {' | '.join(row)} |")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (skylease.InputError, skylease.RunError) as error:
        sys.exit(str(error))
