"""The batches to audit, with the truth about every UAV toward every lot."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, groupby
from math import ceil, cos, dist, sin, tau
from random import Random
from typing import NamedTuple

from skylease.audit.depots import Departure, random_departure, setup_at
from skylease.audit.rounds import AuditRound, farthest_flight_s, random_recall_s
from skylease_agents.mechanisms.base import terms_of
from skylease_agents.true_claims import true_claim
from skylease_agents.wire.lots import value_curve
from skylease_models.flight.sortie import NoFlightError
from skylease_protocol.fields import Point3
from skylease_protocol.world import Craft, Rules

_MOST_LOTS, _MOST_BIDDERS = 6, 12
_UAVS_FOR_EACH_LOT = 0.5, 1, 2.5
"""A scarce, a balanced and an ample fleet."""
_DRAINED_SHARE = 0.4


class AuditBatch(NamedTuple):
    id: str
    lots: Sequence[AuditRound]

    @property
    def uavs(self) -> list[str]:
        """Those that are free to bid."""
        return list(dict.fromkeys(uav for lot in self.lots for uav in lot.truths))


def batches_of(rounds: Iterable[AuditRound], rules: Rules) -> Iterator[AuditBatch]:
    def batch_id(round: AuditRound) -> str:
        return f"batch:{round.request.token}" if rules.batch else round.id

    return (AuditBatch(name, list(lots)) for name, lots in groupby(rounds, batch_id))


def random_batches(
    real: Sequence[AuditRound],
    fleet: Mapping[str, Craft],
    suspects: Sequence[str],
    rules: Rules,
    random: Random,
) -> Iterator[AuditBatch]:
    """Without end: a few of the real lots, put to some of the fleet in random situations.

    One of the suspects is always drawn, and a lot may be drawn twice, which makes for ties.
    """
    points_m = [lot.request.service_point_m for lot in real]
    reach_m = rules.kappa * rules.service_s * max(craft.speed_mps for craft in rules.fleet)
    # Most of a run's lots are leftovers that are worth too little for anyone to bid.
    values = [value_curve(lot.request).value(0.0, rules.longest_s) or 1e-30 for lot in real]
    for number in count(1):
        first = random.choices(real, values)[0]
        nearby = [
            value * (dist(point_m, first.request.service_point_m) <= 2 * reach_m)
            for value, point_m in zip(values, points_m, strict=True)
        ]
        lots = [first, *random.choices(real, nearby, k=random.randrange(_MOST_LOTS))]
        size = min(ceil(len(lots) * random.choice(_UAVS_FOR_EACH_LOT)), _MOST_BIDDERS, len(fleet))
        suspect, starts = random.choice(suspects), {}
        for uav in [suspect, *random.sample([uav for uav in fleet if uav != suspect], size - 1)]:
            with suppress(NoFlightError):
                near = replace(random.choice(lots), time_s=first.time_s)
                starts[uav] = _random_start(fleet[uav], rules, near, points_m, random)
        drawn = [
            _put_to(starts, lot, f"random:{number}.{index}", rules, random_recall_s(rules, random))
            for index, lot in enumerate(lots, start=1)
        ]
        yield AuditBatch(f"random:{number}", drawn)


def _random_start(
    craft: Craft, rules: Rules, near: AuditRound, points_m: Sequence[Point3], random: Random
) -> tuple[Departure, float]:
    """A UAV within about κT of a lot, and its battery. Raises `NoFlightError`."""
    farthest_s = farthest_flight_s(terms_of(rules))
    if rules.flight:
        departure, full, least_j = random_departure(
            craft, rules, near.request, near.time_s, points_m, farthest_s, random
        )
        most_j = full.battery_j
    else:
        (x_m, y_m, z_m), bearing = near.request.service_point_m, random.uniform(0, tau)
        away_m = craft.speed_mps * random.uniform(0, farthest_s)
        start_m = x_m + away_m * cos(bearing), y_m + away_m * sin(bearing), z_m
        departure = Departure(setup_at(craft, start_m), start_m, near.time_s)
        least_j, most_j = 0.0, craft.battery_j
    is_drained = random.random() < _DRAINED_SHARE
    return departure, random.uniform(least_j, most_j) if is_drained else most_j


def _put_to(
    starts: Mapping[str, tuple[Departure, float]],
    lot: AuditRound,
    round_id: str,
    rules: Rules,
    recall_s: float | None,
) -> AuditRound:
    truths = {}
    for uav, (departure, battery_j) in starts.items():
        with suppress(NoFlightError):
            course = departure.course(battery_j)
            truth = true_claim(course, departure.setup, rules, lot.request, departure.at_s)
            if truth.travel_s < rules.service_s:
                truths[uav] = truth
    departures = {uav: starts[uav][0] for uav in truths}
    return replace(lot, id=round_id, truths=truths, recall_s=recall_s, departures=departures)
