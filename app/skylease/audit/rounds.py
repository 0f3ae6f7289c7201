"""The rounds to audit, with the truth about every UAV: those of a run, and random ones."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from random import Random

from skylease.audit.depots import Departure, random_departure
from skylease_agents.mechanisms.base import Claim, terms_of
from skylease_agents.true_claims import true_claim
from skylease_agents.wire.lots import request_for
from skylease_agents.wire.radio import capacity_curve
from skylease_agents.wire.trajectory import parked, project
from skylease_models.flight.sortie import NoFlightError
from skylease_models.market.contract import Terms, energy_j
from skylease_models.radio.capacity import CapacityCurve
from skylease_orchestrator.analysis.explain.obstacles import engagement
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.batch import Batch
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Hotspot, Plan, Telemetry
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of
from skylease_protocol.world import Craft, Rules, UavSetup

_MOST_BIDDERS = 8
# Some UAVs in a random round are out of reach, to see whether they gain by hiding it.
_FARTHEST_REACHES = 1.2
_OF_DEPOTS = "return_j", "reserve_j", "other_cost"


@dataclass(frozen=True, slots=True)
class AuditRound:
    id: str
    request: Request
    capacity: CapacityCurve
    """The part's true capacity, of which the request gives only a bound."""
    truths: Mapping[str, Claim]
    """Each UAV that is free to reply."""
    recall_s: float | None = None
    """How long after the award a station with a policy recalls the winner."""
    time_s: float = 0.0
    departures: Mapping[str, Departure] = field(default_factory=dict)
    """With depots or under `batch`, one for each truth."""

    def facts_of(self, uav: str) -> dict[str, float]:
        """The fields of a UAV's true claim that this run has a use for."""
        unused = () if self.departures else _OF_DEPOTS
        facts = asdict(self.truths[uav]).items()
        return {name: v for name, v in facts if name not in unused and v is not None}


def rounds_of(trace: Trace) -> Iterator[AuditRound]:
    """Under `batch`, each lot is a round, as the UAVs heard of it."""
    rules = trace.header.rules
    terms = terms_of(rules)
    horizon_s = terms.max_travel_s if rules.regional else rules.service_s
    setups: dict[str, UavSetup] = {}
    courses: dict[str, Telemetry] = {}
    plans: dict[tuple[str, int], Plan] = {}

    def round_of(round_id: str, request: Request, time_s: float) -> AuditRound:
        truths = dict(_truths(courses, setups, rules, request, time_s))
        part = plans[station_of(round_id), request.hotspot].parts[request.part]
        heard = {uav: truth for uav, truth in truths.items() if truth.travel_s < horizon_s}
        recall_s = _recall_s(trace, round_id) if rules.recall_pay else None
        departures = {
            uav: _departure(setups[uav], courses[uav], time_s)
            for uav in heard
            if rules.flight or rules.batch
        }
        capacity = capacity_curve(part)
        return AuditRound(round_id, request, capacity, heard, recall_s, time_s, departures)

    tender = "batch" if rules.batch else "request"
    for _, time_s, message in trace.entries("welcome", "telemetry", "hotspot", tender):
        match message.body:
            case Welcome(name=name, uav=setup) if setup:
                setups[name] = setup
                courses.setdefault(name, parked(setup))
            case Telemetry() as course:
                courses[message.sender] = course
            case Hotspot(number=number, plan=plan):
                plans[message.sender, number] = plan
            case Request() as request:
                yield round_of(str(message.round), request, time_s)
            case Batch() as batch:
                for lot in batch.lots:
                    yield round_of(lot.round, request_for(lot, batch, terms), time_s)


def farthest_flight_s(terms: Terms) -> float:
    """Of a UAV in a random round."""
    return min(_FARTHEST_REACHES * terms.max_travel_s, 0.99 * terms.service_s)


def random_recall_s(rules: Rules, random: Random) -> float | None:
    """Flights are short, so half the draws are kept for them."""
    if not rules.recall_pay:
        return None
    return random.uniform(0, random.choice((rules.kappa * rules.service_s, rules.longest_s)))


def random_rounds(
    real: Sequence[AuditRound], fleet: Mapping[str, Craft], rules: Rules, random: Random
) -> Iterator[AuditRound]:
    """Without end: one of the real requests, put to a few of the fleet in random situations."""
    names, terms, number = list(fleet), terms_of(rules), 0
    points_m = [each.request.service_point_m for each in real]
    farthest_s = farthest_flight_s(terms)
    while True:
        number += 1
        bidders = random.sample(names, random.randint(1, min(len(names), _MOST_BIDDERS)))
        truths, departures = {}, {}
        chosen = random.choice(real) if rules.flight else None
        for uav in bidders:
            craft = fleet[uav]
            if chosen is None:
                full = Claim.of(craft, random.uniform(0, farthest_s), craft.battery_j)
                truths[uav] = _drained(full, 0.0, terms, random)
                continue
            with suppress(NoFlightError):
                departure, full, least_j = random_departure(
                    craft, rules, chosen.request, chosen.time_s, points_m, farthest_s, random
                )
                if full.travel_s < terms.service_s:
                    truths[uav], departures[uav] = _drained(full, least_j, terms, random), departure
        recall_s = random_recall_s(rules, random)
        yield replace(
            chosen or random.choice(real),
            id=f"random:{number}",
            truths=truths,
            recall_s=recall_s,
            departures=departures,
        )


def _truths(
    courses: Mapping[str, Telemetry],
    setups: Mapping[str, UavSetup],
    rules: Rules,
    request: Request,
    time_s: float,
) -> Iterator[tuple[str, Claim]]:
    """Of the UAVs that are free, and that neither wind nor closed airspace keeps away."""
    for uav, course in courses.items():
        is_away = rules.flight is not None and course.at_s > time_s
        if not is_away and not engagement(course):
            with suppress(NoFlightError):
                yield uav, true_claim(course, setups[uav], rules, request, time_s)


def _departure(setup: UavSetup, course: Telemetry, time_s: float) -> Departure:
    return Departure(setup, project(course, setup.craft, time_s).position_m, time_s)


def _recall_s(trace: Trace, round_id: str) -> float | None:
    settle = trace.latest(Settle, round=round_id)
    if settle is None or settle.status != "recalled":
        return None
    return max(0.0, settle.end_s - settle.start_s)


def _drained(full: Claim, least_j: float, terms: Terms, random: Random) -> Claim:
    """One time in four the battery is low enough to limit the power, or to rule the UAV out."""
    if random.random() < 0.75:
        return full
    last_w = full.max_power_w * random.uniform(-0.1, 1)
    low_j = energy_j(full.travel_s, last_w, full.terms(terms)) + full.reserve_j
    return replace(full, battery_j=min(max(low_j, least_j), full.battery_j))
