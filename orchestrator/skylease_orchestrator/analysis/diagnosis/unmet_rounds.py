"""Why rounds went unmet in a run with depots, from one pass over the trace.

The UAVs of one craft at one depot are alike but for their batteries and what they are doing. So a
round costs one planned sortie for each such group, and not one for each UAV. If a
group could fly the sortie, its cause is whatever most of its UAVs were doing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from skylease_agents.mechanisms.base import Claim, Mechanism, terms_of
from skylease_agents.true_claims import claim_of_length, true_claim
from skylease_agents.wire.lots import value_curve
from skylease_agents.wire.trajectory import parked
from skylease_data.text import printable
from skylease_models.flight.sortie import IN_THE_AIR, NoFlightError
from skylease_orchestrator.analysis.diagnosis.market_causes import (
    BETTER_LOTS,
    HOLDER_SILENT,
    UNDER_COST,
    WITHHELD,
)
from skylease_orchestrator.analysis.explain.auction import RecordedAuction, auction_of
from skylease_orchestrator.analysis.explain.obstacles import engagement, grounding, inability
from skylease_orchestrator.scenario.advice import on_long_flights
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import count
from skylease_protocol.messages.flight import Denial
from skylease_protocol.messages.hiring import Request, Unmet
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.session import Welcome
from skylease_protocol.world import Rules, UavSetup

# A later cause means that a UAV came nearer to being hired, so the last among the groups counts.
_CAUSES = {
    "no_route": "no route was open (see airspace.zones and airspace.ceiling_m)",
    "too_far": "the UAVs were too far for κ (raise contract.kappa, or move a depot nearer)",
    "wind": "the wind was too strong (see weather, fleet.max_wind_mps and fleet.speed_mps)",
    "busy": "the UAVs were busy (raise fleet.uavs)",
    "low_battery": "batteries would not last the sortie and its reserve "
    "(see fleet.battery_wh, fleet.reserve and contract.service_s)",
    "no_charger": "batteries had run low, with no charger at {depots} (add chargers there)",
    "recharging": "UAVs were charging (add spare_batteries to a depot, or raise fleet.uavs)",
    "waiting_for_charger": "UAVs were waiting for a charger "
    "(add chargers or spare_batteries to a depot)",
    "power_limit": "UAVs could not transmit at the power that was asked (see fleet.max_power_w)",
    "would_lose_money": "the pay would not cover a sortie "
    "(see contract.revenue_per_bit, fleet.energy_price and costs.per_flight_hour)",
    "other": "no bid led to a hire (`skylease trace show --round` tells why)",
    "withheld": WITHHELD,
    "better_lots": BETTER_LOTS,
    "holder_silent": HOLDER_SILENT,
    "no_clearance": "the winners had no clearance (see airspace.separation_m)",
}
_DENIED_FOR = {"battery": "low_battery", "wind": "wind", "no_route": "no_route"}
# What these causes of an `unmet` usually mean in a batch.
_VACANCIES = {"no_valid_reply": "better_lots", "lease_lost": "holder_silent"}
_NEARNESS = {cause: place for place, cause in enumerate(_CAUSES)}


def why_rounds_went_unmet(
    trace: Trace, plugins: Plugins
) -> tuple[dict[str, int] | None, list[str]]:
    """How many had each cause, the commonest first, or None without depots; and a note on them."""
    if trace.header.rules.flight is None:
        return None, []
    fleet = _Fleet(trace, plugins)
    found = list(_causes(trace, fleet))
    # Only the note tells a missing charger from the other reasons for a low battery.
    counts = Counter("low_battery" if cause == "no_charger" else cause for cause in found)
    notes = []
    if found and not fleet.is_empty:  # Another note says that no UAV joined.
        notes.append(_note(Counter(found), fleet.drained, trace.header.rules))
    return dict(counts.most_common()), notes


def _note(causes: Counter[str], drained: set[str], rules: Rules) -> str:
    depots = " or ".join(printable(repr(name)) for name in sorted(drained))
    words = _CAUSES | {"would_lose_money": UNDER_COST} if rules.batch else _CAUSES
    told = [(number, words[cause].format(depots=depots)) for cause, number in causes.most_common()]
    if rules.operators:  # They take the place of that key.
        told = [(number, text.replace("fleet.uavs", "an operator's uavs")) for number, text in told]
    unmet = f"{count(causes.total(), 'round')} went unmet"
    advice = on_long_flights(rules.mechanism) if causes.keys() & {"too_far", "power_limit"} else ""
    if len(told) == 1:
        return f"{unmet}, because {told[0][1]}.{advice}"
    parts = " ".join(f"In {number:,}, {text}." for number, text in told)
    return f"{unmet}. {parts}{advice}"


def _causes(trace: Trace, fleet: "_Fleet") -> Iterator[str]:
    unmet = {entry.message.round: body.cause for entry, body in trace.bodies(Unmet)}
    if not unmet:
        return
    heads = queries.heads(trace, "welcome", "telemetry", "request", "intent", after=0)
    asked_arbiter = {head.round for head in heads if head.type == "intent"}
    cleared = {head.round for head in queries.heads(trace, "accept", after=0)}
    silent = {round_id for round_id, cause in unmet.items() if cause == "no_reply"}
    wanted = (
        head.seq
        for head in heads
        if head.type in ("welcome", "telemetry")
        or (head.type == "request" and head.round in silent)
    )
    for _, time_s, message in trace.entries_at(wanted):
        match message.body:
            case Welcome(name=name, uav=setup) if setup:
                fleet.join(name, setup)
            case Telemetry() as course:
                fleet.courses[message.sender] = course
            case Request() as request if unmet.pop(message.round, None):
                yield fleet.cause(request, time_s)
    uncleared = asked_arbiter - cleared
    auctions: dict[int, RecordedAuction | None] = {}
    for round_id, cause in unmet.items():
        if cause == "no_taker" and round_id in uncleared:
            denial = trace.latest(Denial, round=round_id)
            yield _DENIED_FOR.get(denial.cause if denial else "", "no_clearance")
        elif cause in _VACANCIES and trace.header.rules.batch:
            vacancy = None
            for opened, request in trace.bodies(Request, round=round_id, limit=1):
                if request.token not in auctions:
                    auctions[request.token] = auction_of(trace, opened, request, fleet.mechanism)
                if (auction := auctions[request.token]) and round_id:
                    vacancy = auction.vacancy(round_id)
            yield _VACANCIES[cause] if vacancy == _VACANCIES[cause] else "other"
        else:
            yield "other"


class _Fleet:
    """Each UAV as it last told observers."""

    def __init__(self, trace: Trace, plugins: Plugins) -> None:
        self._rules = rules = trace.header.rules
        self._terms = terms_of(rules)
        self._groups: dict[tuple[object, ...], dict[str, UavSetup]] = defaultdict(dict)
        self.courses: dict[str, Telemetry] = {}
        self.drained: set[str] = set()
        """The names of the depots with no charger at which batteries ran low."""
        self._is_faultless = not (
            trace.header.settings.faults.outages or queries.count_of(trace, "fault")
        )
        self.mechanism: Mechanism | None = None
        with suppress(NotAllowedError):
            self.mechanism = plugins.mechanism(rules.mechanism)(rules)

    def join(self, uav: str, setup: UavSetup) -> None:
        self._groups[setup.depot, setup.craft, setup.operator][uav] = setup
        self.courses.setdefault(uav, parked(setup))

    @property
    def is_empty(self) -> bool:
        return not self._groups

    def cause(self, request: Request, time_s: float) -> str:
        """Why nobody replied."""
        causes = {self._of_group(group, request, time_s) for group in self._groups.values()}
        if self._rules.batch and causes - {"would_lose_money", "no_route", "too_far", "wind"}:
            causes.discard("would_lose_money")  # The lot would have paid a group that was absent.
        return max(causes, key=_NEARNESS.__getitem__, default="other")

    def _of_group(self, group: Mapping[str, UavSetup], request: Request, time_s: float) -> str:
        courses = {uav: self.courses[uav] for uav in group}
        resting = {
            uav: course.battery_j
            for uav, course in courses.items()
            if course.phase not in IN_THE_AIR and not engagement(course)
        }
        setup = group[max(resting, key=resting.__getitem__) if resting else next(iter(group))]
        try:
            truth = true_claim(parked(setup), setup, self._rules, request, time_s)
        except NoFlightError as error:
            return grounding(error)
        if truth.travel_s > self._terms.max_travel_s:
            return "too_far"
        full = replace(truth, battery_j=setup.craft.battery_j)
        if self._rules.batch:
            if cause := self._of_lot(setup, setup.craft.battery_j, request, time_s):
                return cause
        elif full.inability(0.0, self._terms):
            return "low_battery"
        # One that is free and in the air is ending its sortie.
        doing = (engagement(courses[uav]) or "busy" for uav in group if uav not in resting)
        causes: Counter[str] = Counter(
            "recharging" if each == "swapping" else each for each in doing
        )
        if resting:
            battery_j = max(resting.values())
            if self._rules.batch:
                # A full battery would have paid, so only a low one can stand in the way.
                cause = (
                    "low_battery" if self._of_lot(setup, battery_j, request, time_s) else "other"
                )
            else:
                cause = self._of_resting(request, replace(truth, battery_j=battery_j))
            if cause == "other" and setup.operator and self.mechanism and self._is_faultless:
                return "withheld"
            if cause != "low_battery":
                return cause
            causes[cause] = len(resting)
        cause = max(causes, key=lambda each: (causes[each], _NEARNESS[each]))
        flight = self._rules.flight
        if cause == "low_battery" and flight and setup.depot is not None:
            depot = flight.depots[setup.depot]
            if not depot.chargers:
                self.drained.add(depot.name)
                return "no_charger"
        return cause

    def _of_lot(
        self, setup: UavSetup, battery_j: float, request: Request, time_s: float
    ) -> str | None:
        """What keeps a UAV on its pad from bidding. Its battery sets the length of its bid."""
        assert self.mechanism is not None
        course = parked(setup).model_copy(update={"battery_j": battery_j})
        case, longest = (course, setup, self._rules, request, time_s), None
        with suppress(NoFlightError):
            longest = claim_of_length(*case, value_curve(request).longest_s)
        try:
            return inability(self.mechanism, request, true_claim(*case), longest)
        except NoFlightError as error:
            return grounding(error)

    def _of_resting(self, request: Request, truth: Claim) -> str:
        if self.mechanism is None:
            return "low_battery" if truth.inability(0.0, self._terms) else "other"
        reason = inability(self.mechanism, request, truth)
        return reason if reason and reason in _CAUSES else "other"
