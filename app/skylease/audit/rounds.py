"""The rounds to audit, with the truth about every UAV: those of a run, and random ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random

from skylease_agents.mechanisms.base import Claim, terms_of
from skylease_agents.strategies import true_claim
from skylease_agents.wire.radio import capacity_curve
from skylease_agents.wire.trajectory import parked
from skylease_models.market.contract import Terms, energy_j
from skylease_models.radio.capacity import CapacityCurve
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Hotspot, Plan, Telemetry
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import Craft, Rules, UavSetup

_MOST_BIDDERS = 8
# Some UAVs in a random round are out of reach, to see whether they gain by hiding it.
_FARTHEST_REACHES = 1.2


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


def rounds_of(trace: Trace) -> Iterator[AuditRound]:
    rules = trace.header.rules
    horizon_s = terms_of(rules).max_travel_s if rules.regional else rules.service_s
    setups: dict[str, UavSetup] = {}
    courses: dict[str, Telemetry] = {}
    plans: dict[tuple[str, int], Plan] = {}
    for _, time_s, message in trace.entries("welcome", "telemetry", "hotspot", "request"):
        match message.body:
            case Welcome(name=name, uav=setup) if setup:
                setups[name] = setup
                courses.setdefault(name, parked(setup))
            case Telemetry() as course:
                courses[message.sender] = course
            case Hotspot(number=number, plan=plan):
                plans[message.sender, number] = plan
            case Request() as request:
                truths = {
                    uav: true_claim(course, setups[uav], rules, request, time_s)
                    for uav, course in courses.items()
                    if course.state in ("idle", "moving")
                }
                part = plans[message.sender, request.hotspot].parts[request.part]
                heard = {uav: truth for uav, truth in truths.items() if truth.travel_s < horizon_s}
                round_id = str(message.round)
                recall_s = _recall_s(trace, round_id) if rules.recall_pay else None
                yield AuditRound(round_id, request, capacity_curve(part), heard, recall_s)


def random_rounds(
    real: Sequence[AuditRound], fleet: Mapping[str, Craft], rules: Rules, random: Random
) -> Iterator[AuditRound]:
    """Without end: one of the real requests, put to a few of the fleet in random situations."""
    names, terms, number = list(fleet), terms_of(rules), 0
    while True:
        number += 1
        bidders = random.sample(names, random.randint(1, min(len(names), _MOST_BIDDERS)))
        truths = {uav: _random_truth(fleet[uav], terms, random) for uav in bidders}
        recall_s = None
        if rules.recall_pay:  # Flights are short, so half the draws are kept for them.
            recall_s = random.uniform(0, random.choice((terms.max_travel_s, terms.service_s)))
        yield replace(random.choice(real), id=f"random:{number}", truths=truths, recall_s=recall_s)


def _recall_s(trace: Trace, round_id: str) -> float | None:
    settle = trace.latest(Settle, round=round_id)
    return settle.end_s - settle.start_s if settle and settle.status == "recalled" else None


def _random_truth(craft: Craft, terms: Terms, random: Random) -> Claim:
    """One time in four the battery is low enough to limit the power, or to rule the UAV out."""
    farthest_s = min(_FARTHEST_REACHES * terms.max_travel_s, 0.99 * terms.service_s)
    full = Claim.of(craft, random.uniform(0, farthest_s), craft.battery_j)
    if random.random() < 0.75:
        return full
    last_w = craft.max_power_w * random.uniform(-0.1, 1)
    low_j = energy_j(full.travel_s, last_w, full.terms(terms))
    return replace(full, battery_j=min(max(low_j, 0.0), craft.battery_j))
