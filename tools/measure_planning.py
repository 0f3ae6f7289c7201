"""Prints the table of docs/results/planning.md.

    python tools/measure_planning.py stadium [FOLDER]

It sets a plan from each seed beside a sweep of every candidate, which FOLDER keeps for next time.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import skylease
from measure_common import RELIEF, SEEDS, WORST, Row, main, summary
from skylease.results.intervals import mean_interval

SCENARIO = str(Path(__file__).resolve().parents[1] / "examples/real-stadium.toml")
BATCH, TARGET, OTHER_SEEDS = {"mechanism": "batch"}, 0.7, range(20)
VARY = {
    "fleet.uavs": range(3, 14),
    "depots.0.chargers": range(1, 5),
    "depots.0.spare_batteries": range(5),
}


def stadium(folder: str | None = None) -> Iterator[Row]:
    every = skylease.sweep(SCENARIO, VARY, changes=BATCH, out=folder)
    candidates = every.groupby(list(VARY))
    costs = candidates["cost"].mean()
    meets = candidates["relief"].agg(lambda each: mean_interval(each).low >= TARGET)
    cheapest = costs[meets].idxmin()
    runs = defaultdict(list)
    for seed in SEEDS:
        found = skylease.plan(
            SCENARIO, target=f"relief>={TARGET}", vary=VARY, changes=BATCH, seed=seed
        )
        assert found.best, found.limits
        print(f"seed {seed}: {found}", file=sys.stderr)
        runs[tuple(found.best.changes.values())].append(found.runs)
    yield (
        *("UAVs, chargers, spares", "plans", "runs", "cost, EUR", "over the sweep's"),
        *(RELIEF.title, WORST, "with two UAVs fewer"),
    )
    for answer in sorted({cheapest, *runs}, key=costs.get):
        changes = BATCH | dict(zip(VARY, map(int, answer), strict=True))
        fewer = changes | {"fleet.uavs": changes["fleet.uavs"] - 2}
        own, two_fewer = ([summary(SCENARIO, c, s) for s in OTHER_SEEDS] for c in (changes, fewer))
        yield (
            ", ".join(map(str, answer))
            + f" (the sweep's, from {len(every):,} runs)" * (answer == cheapest),
            str(len(runs[answer])),
            f"{min(runs[answer])} to {max(runs[answer])}" if runs[answer] else "",
            f"{costs[answer]:,.0f}",
            f"{costs[answer] / costs[cheapest] - 1:.1%}",
            *RELIEF.with_worst(own),
            RELIEF.mean(two_fewer),
        )


if __name__ == "__main__":
    main(__doc__, stadium)
