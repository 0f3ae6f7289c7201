"""The paper's claims, each turned into quantities that can be measured."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from skylease.reproduce import design, incentives
from skylease.reproduce.experiments import ExperimentResults
from skylease.reproduce.verdicts import Check, PaperClaim, Point, exact
from skylease.results.intervals import mean_interval, paired_difference, paired_ratio
from skylease_models.base.arrays import Floats

# "About", "flat" and "nearly constant" mean within this factor.
_ABOUT = 1.25
# Utilities are differences of sums near 40,000, so this is rounding.
_NOTHING = 1e-6

_NEIGHBOURS = ("knn-1", "knn-3", "knn-10")
_BASELINES = ("closest", "max-energy")


def claims_of(results: ExperimentResults) -> list[PaperClaim]:
    topics = _data, _prediction, _contract, _capacity, _costs, _relief
    return [claim for topic in topics for claim in topic(results)]


def _data(results: ExperimentResults) -> Iterator[PaperClaim]:
    source, hours = results.source, design.PAPER_HOURS
    studied_s = source.series.time_s[hours]
    shared = sum(
        int(((surge.start_s <= studied_s) & (studied_s < surge.end_s)).sum())
        for surge in results.detection.surges[:1]
    )
    check = Check("hours that the strongest surge shares with them", exact(shared), above=0)
    yield PaperClaim(
        "The wavelet transform finds a surge in the hours that the paper studies",
        "hours 42 to 47 of C2TM",
        [check] if source.series_file else [],
    )
    share = float(np.average(source.packets >= 1, weights=source.users))
    check = Check("share of users, by their station's hourly mean", exact(share), above=0.7)
    yield PaperClaim(
        "Most users receive a packet every two minutes",
        "over 70% of the users in C2TM",
        [check] if source.stations_file else [],
    )


def _prediction(results: ExperimentResults) -> Iterator[PaperClaim]:
    levels, error = design.UNEVENNESS, results.error
    even, uneven = levels[0], levels[-1]

    def over(name: str, chosen: Sequence[float] = levels) -> Floats:
        return np.asarray(np.mean([error(name, level) for level in chosen], axis=0))

    def rises(name: str) -> list[Check]:
        first, last = error(name, even), error(name, uneven)
        return [
            Check(f"{name}, error at the most uneven", mean_interval(last), above=0.155),
            Check(f"{name}, rise from even traffic", paired_difference(last, first), above=0),
        ]

    def worse(first: str, second: str) -> Check:
        gap = paired_difference(over(first, levels[1:]), over(second, levels[1:]))
        return Check(f"{first}'s error less {second}'s, on uneven traffic", gap, above=0)

    mean = mean_interval(over("weighted-em"))
    yield PaperClaim(
        "Weighted EM errs by about 10%",
        "10% in the summary, and 11% in the results",
        [Check("mean relative error", mean, below=0.1 * _ABOUT)],
    )
    change = paired_ratio(error("weighted-em", uneven), error("weighted-em", even))
    yield PaperClaim(
        "Weighted EM's error stays flat as traffic grows uneven",
        "no change",
        [Check("error at the most uneven, over even", change, 1 / _ABOUT, _ABOUT)],
    )
    yield PaperClaim("Plain EM's error rises past 15.5%", "from 11% to over 15.5%", rises("em"))
    yield PaperClaim(
        "The neighbours' errors rise past 15.5%",
        "from between 12% and 12.5% to over 15.5%",
        [check for name in _NEIGHBOURS for check in rises(name)],
    )
    yield PaperClaim(
        "Weighted EM beats every baseline on uneven traffic",
        "a lower error than EM and each k",
        [worse(name, "weighted-em") for name in ("em", *_NEIGHBOURS)],
    )
    yield PaperClaim(
        "Ten neighbours do best, and three do worst",
        "k = 10, then 1, then 3",
        [worse("knn-3", "knn-1"), worse("knn-1", "knn-10")],
    )
    yield PaperClaim(
        "Weighted EM's error is within 1.1 times the direct count's",
        "not in the paper, which has no direct count",
        [
            Check(
                f"ratio at unevenness {level:g}, sizes' CV {cv:g}",
                paired_ratio(error("weighted-em", level, cv), error("direct", level, cv)),
                below=1.1,
            )
            for cv in design.SIZE_CVS
            for level in levels
        ],
    )


def _contract(results: ExperimentResults) -> Iterator[PaperClaim]:
    station = [row.station_utility for row in results.hire_outcomes]
    uav = [row.uav_utility for row in results.hire_outcomes]
    yield PaperClaim(
        "Participation: no UAV loses by its contract",
        "a utility of 0 or more for every type",
        [Check("least utility", exact(min(uav)), above=-_NOTHING)],
    )
    yield PaperClaim(
        "A higher type is worse for the station and better for the UAV",
        "the station's utility falls, and the UAV's rises",
        [
            Check("station's largest step", exact(float(np.diff(station).max())), below=0),
            Check("UAV's smallest step", exact(float(np.diff(uav).min())), above=0),
        ],
    )
    gain = max(incentives.once_hired(theta).gain for theta in incentives.PAPER_TYPES)
    yield PaperClaim(
        "Incentive compatibility: a hired UAV does best with its own type",
        "each of three types peaks at its own contract",
        [Check("largest gain from another type", exact(gain), below=_NOTHING)],
    )
    gain = max(incentives.against_a_rival(travel_s).gain for travel_s in incentives.FLIGHTS_S)
    yield PaperClaim(
        "UAVs that compete for a contract reveal their true types",
        "the contract guarantees a truthful exchange",
        [Check("largest gain from a false flight time", exact(gain), below=_NOTHING)],
    )


def _relief(results: ExperimentResults) -> Iterator[PaperClaim]:
    yield _compared(
        results,
        "The contract removes more overload than the baselines",
        "not in the paper, which compares capacities",
        [_Lead("relief", "contract", baseline) for baseline in _BASELINES],
    )


def _capacity(results: ExperimentResults) -> Iterator[PaperClaim]:
    for baseline, word, times in (("closest", "four", 4), ("max-energy", "five", 5)):
        yield _compared(
            results,
            f"The contract gives {word} times the capacity of {baseline}",
            f"over {times} times",
            [_Lead("capacity_bps", "contract", baseline, times)],
        )
    yield _compared(
        results,
        "The contract gives more capacity at equal power too",
        "it puts the gain down to prediction and the choice of UAV",
        [_Lead("equal_power_capacity_bps", "contract", baseline, 1) for baseline in _BASELINES],
    )
    yield PaperClaim(
        "Capacity grows with the fleet",
        "for all three methods",
        [_growth(results, "capacity_bps", name, above=1) for name in design.METHODS],
    )


def _costs(results: ExperimentResults) -> Iterator[PaperClaim]:
    costs = {"energy_j": "Energy", "delay_s": "Delay"}
    for metric, word in costs.items():
        yield _compared(
            results,
            f"{word} is least for closest, then the contract, then max-energy",
            "closest < contract < max-energy",
            [_Lead(metric, *pair) for pair in pairwise(("max-energy", "contract", "closest"))],
        )
    yield PaperClaim(
        "The contract's energy and delay fall as the fleet grows",
        "both fall",
        [_growth(results, metric, "contract", below=1) for metric in costs],
    )
    yield PaperClaim(
        "The baselines' energy and delay do not change with the fleet",
        "nearly constant",
        [
            _growth(results, metric, name, above=1 / _ABOUT, below=_ABOUT)
            for metric in costs
            for name in _BASELINES
        ],
    )
    for metric, whom in (("station_utility", "Stations"), ("uav_utility", "UAVs")):
        yield _compared(
            results,
            f"{whom} get the highest utility from the contract",
            "higher than with either baseline",
            [_Lead(metric, "contract", baseline) for baseline in _BASELINES],
        )


class _Lead(NamedTuple):
    """One method has more of a metric than another, or over `times` as much."""

    metric: str
    first: str
    second: str
    times: float | None = None

    def check(self, values: Callable[[str, str], Floats]) -> Check:
        metric, first, second, times = self
        pair = values(metric, first), values(metric, second)
        if times is None:
            return Check(f"{metric}, {first} less {second}", paired_difference(*pair), above=0)
        return Check(f"{first} over {second}", paired_ratio(*pair), above=times)


def _compared(
    results: ExperimentResults, claim: str, paper: str, leads: Sequence[_Lead]
) -> PaperClaim:
    """A comparison of methods: over the fleet sizes, and again at every load and antenna gain."""
    across = {}
    for point in map(Point._make, product(design.GAINS, design.LOADS_BPS)):
        there = partial(results.metric, uavs=design.FLEET_FOR_LOADS, **point._asdict())
        across[point] = [lead.check(there) for lead in leads]
    return PaperClaim(claim, paper, [lead.check(results.over_fleets) for lead in leads], across)


def _growth(results: ExperimentResults, metric: str, mechanism: str, **bounds: float) -> Check:
    few, many = design.FLEETS[0], design.FLEETS[-1]
    ratio = paired_ratio(*(results.metric(metric, mechanism, uavs) for uavs in (many, few)))
    return Check(f"{metric} of {mechanism}, {many} UAVs over {few}", ratio, **bounds)
