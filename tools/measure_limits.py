"""Prints what can still be gained under `batch`, on examples/rivals.toml with seeds 0 to 9.

    python tools/measure_limits.py STUDY

STUDY is welfare, cartels, sole, stations or waiting. All but the last replay each batch of an
honest run, with contracts that run to their end.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path
from statistics import fmean
from types import MappingProxyType
from typing import Any

import skylease
from measure_common import Row, main, number, shown
from skylease.audit.joint.batches import AuditBatch
from skylease.audit.joint.findings import examine_jointly
from skylease.audit.joint.liars import cartel
from skylease.audit.joint.optimum import best_welfare
from skylease.audit.joint.replay import BatchReplay
from skylease.audit.rounds import AuditRound
from skylease.audit.setup import AuditSetup
from skylease.results.intervals import mean_interval, paired_difference
from skylease_agents.mechanisms.base import Claim
from skylease_orchestrator.scenario.load import load_scenario
from skylease_protocol.names import station_of

RIVALS = str(Path(__file__).parents[1] / "examples" / "rivals.toml")
OPERATORS = "amber", "birch", "cedar"
SEEDS, TUNING_SEEDS = range(10), range(100, 105)
"""A fixed lie is chosen on the second, and reported on the first."""
SHARES = [tenths / 10 for tenths in range(1, 11)]
"""Of its true values, that a station might announce."""
THRESHOLDS = 10, 30, 90
"""In EUR."""


class HoldOut(skylease.Operator):
    """Keeps a UAV for a later batch, unless this one gains it at least the threshold."""

    options: Mapping[str, Any] = MappingProxyType({"threshold": 0.0})

    def claims(self, tender: skylease.Tender) -> dict[tuple[str, str], Claim]:
        return {
            key: replace(truth, other_cost=truth.other_cost + self.options["threshold"])
            for key, truth in tender.truths.items()
        }


@cache
def _setup(seed: int) -> AuditSetup:
    return AuditSetup(load_scenario(RIVALS, {"seed": seed}))


def _replays(seeds: Sequence[int]) -> list[BatchReplay]:
    return [BatchReplay(s.mechanism, batch) for s in map(_setup, seeds) for batch in s.batches()]


def _percent(part: float, whole: float, digits: int = 0, sign: str = "-") -> str:
    return f"{number(100 * part / whole, digits, sign)}%"


def welfare() -> Iterator[Row]:
    """Value less true cost, against the optimum with no reserve."""
    yield "seed", "batches", "welfare, EUR", "optimum", "share"
    for label, seeds in [*((str(seed), [seed]) for seed in SEEDS), ("all", list(SEEDS))]:
        replays = _replays(seeds)
        got = sum(each.honest.welfare for each in replays)
        best = sum(best_welfare(each.batch, each.mechanism.terms) for each in replays)
        yield label, str(len(replays)), number(got, 0), number(best, 0), _percent(got, best, 1)


def cartels() -> Iterator[Row]:
    """`skylease audit` for each set of operators, added up over each run's batches."""
    yield "operators", "honest, EUR a run", "with the best lies", "gain"
    for members in (each for size in (1, 2, 3) for each in combinations(OPERATORS, size)):
        found = []
        for setup in map(_setup, SEEDS):
            liar = cartel(members, setup.fleet, setup.mechanism.rules)
            found.append(
                examine_jointly(setup.mechanism, setup.batches(), [liar], setup.seed).as_json()
            )
        honest, gain = (
            fmean(each[key] for each in found)
            for key in ("honest_utility", "total_gain_from_lying")
        )
        utilities = number(honest, 0), number(honest + gain, 0)
        yield " + ".join(members), *utilities, _percent(gain, honest, sign="+")


def sole() -> Iterator[Row]:
    """The same honest bids, under three names and under one."""
    yield "owners", "utility, EUR a run", "share of the welfare"
    replays, fleet = _replays(SEEDS), _setup(0).fleet
    for label, names in ("three", {}), ("one", dict.fromkeys(fleet, "sole")):
        outcomes = [each.outcome(each.awards(each.bids, names)) for each in replays]
        utility = sum(each.total(fleet).uav_utility for each in outcomes)
        share = _percent(utility, sum(each.welfare for each in outcomes))
        yield label, number(utility / len(SEEDS), 0), share


def stations() -> Iterator[Row]:
    """Each station in turn announces a share of its values. It keeps the true value less pay."""
    yield "announces", "stations keep, EUR a run", "gain"
    tuning, cases = _kept_by_share(TUNING_SEEDS), _kept_by_share(SEEDS)
    fixed = max(SHARES, key=lambda share: sum(case[share] for case in tuning))
    honest = sum(case[1] for case in cases)
    for label, kept in {
        "the truth": honest,
        f"always {fixed:.0%}": sum(case[fixed] for case in cases),
        "the best share for each batch's bids": sum(max(case.values()) for case in cases),
    }.items():
        yield label, number(kept / len(SEEDS), 0), _percent(kept - honest, honest, sign="+")


def _kept_by_share(seeds: Sequence[int]) -> list[dict[float, float]]:
    """For each station in each batch."""
    return [
        {share: _kept(replay, station, share) for share in SHARES}
        for replay in _replays(seeds)
        for station in dict.fromkeys(station_of(lot.id) for lot in replay.batch.lots)
    ]


def _kept(replay: BatchReplay, station: str, share: float) -> float:
    def announced(lot: AuditRound) -> AuditRound:
        steps = (s.model_copy(update={"per_s": share * s.per_s}) for s in lot.request.value or ())
        return replace(lot, request=lot.request.model_copy(update={"value": tuple(steps)}))

    lots = [announced(lot) if station_of(lot.id) == station else lot for lot in replay.batch.lots]
    played = BatchReplay(replay.mechanism, AuditBatch(replay.batch.id, lots)).honest
    own = (lot.outcome for id_, lot in played.lots.items() if station_of(id_) == station)
    return sum((each.station_utility + each.payment) / share - each.payment for each in own)


def waiting() -> Iterator[Row]:
    """Whole simulations, in which one operator holds out and the others are honest."""
    yield "operator", "threshold, EUR", "honest, EUR a run", "gain", "seeds that gain"
    for name in OPERATORS:
        threshold = max(THRESHOLDS, key=lambda each: fmean(_utilities(name, each, TUNING_SEEDS)))
        honest, held = _utilities(name, 0, SEEDS), _utilities(name, threshold, SEEDS)
        gain = shown(paired_difference(held, honest), 0, "+")
        ahead = sum(ours > theirs for ours, theirs in zip(held, honest, strict=True))
        yield name, str(threshold), shown(mean_interval(honest), 0), gain, str(ahead)


def _utilities(name: str, threshold: float, seeds: Sequence[int]) -> list[float]:
    return [_simulated(name if threshold else None, threshold, seed)[name] for seed in seeds]


@cache
def _simulated(holder: str | None, threshold: float, seed: int) -> dict[str, float]:
    changes: dict[str, object] = {"journal": False}
    if holder:
        key = f"operators.{OPERATORS.index(holder)}.strategy"
        changes |= {key: HoldOut, f"{key}_options": {"threshold": threshold}}
    with skylease.simulate(RIVALS, seed=seed, changes=changes) as run:
        return dict(zip(run.operators["operator"], run.operators["utility"], strict=True))


if __name__ == "__main__":
    main(__doc__, welfare, cartels, sole, stations, waiting)
