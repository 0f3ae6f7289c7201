"""Prints the tables of docs/results/backhaul.md.

python tools/measure_backhaul.py backhaul
python tools/measure_backhaul.py positions
"""

from collections.abc import Iterator

from measure_common import ENERGY, RELIEF, WORST, Changes, Measure, Row, main, simulated

SCENARIOS = "stadium", "festival"
FIXED: Changes = {"backhaul.kind": "fixed", "backhaul.capacity_bps": 200e6}
BACKHAULS: dict[str, Changes] = {
    "200 Mb/s, `blind`": FIXED | {"backhaul.blind": True},
    "200 Mb/s": FIXED,
    "`donor`": {"backhaul.kind": "donor"},
}
PROACTIVE: Changes = {"station.policy": "proactive"}
LIMITED = Measure("backhaul the limit, %", "backhaul_limited_share", 100, 0)
_POLICIES = f"`paper`: {RELIEF.title}", WORST, f"`proactive`: {RELIEF.title}", WORST, ENERGY.title


def backhaul() -> Iterator[Row]:
    yield "scenario", "backhaul", *_POLICIES, LIMITED.title
    for scenario in SCENARIOS:
        for name, changes in BACKHAULS.items():
            yield scenario, name, *_both_policies(scenario, changes, LIMITED)


def positions() -> Iterator[Row]:
    yield "scenario", *_POLICIES
    for scenario in SCENARIOS:
        yield scenario, *_both_policies(scenario, {"station.position_error_m": 150})


def _both_policies(scenario: str, changes: Changes, *more: Measure) -> Row:
    paper, proactive = simulated(scenario, changes), simulated(scenario, changes | PROACTIVE)
    means = (measure.mean(proactive) for measure in (ENERGY, *more))
    return *RELIEF.with_worst(paper), *RELIEF.with_worst(proactive), *means


if __name__ == "__main__":
    main(__doc__, backhaul, positions)
