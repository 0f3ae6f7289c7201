"""What a contract should have paid, given how it ended."""

from skylease_agents.mechanisms.base import Service
from skylease_orchestrator.analysis.check.lots import Worth
from skylease_orchestrator.analysis.check.referee import Referee
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.service import Progress, Settle
from skylease_protocol.world import Rules

HOUR_S = 3600.0


def round_payment(
    rules: Rules,
    referee: Referee,
    request: Request,
    award: Award,
    settle: Settle,
    last: Progress | None,
) -> float:
    times_s = settle.start_s, settle.arrived_s, settle.end_s
    service = Service.observed(settle.status, *times_s, settle.delivered_bits, rules)
    in_full = None
    if service.recalled and service.travel_s is not None:
        spared_s = settle.start_s + rules.service_s - settle.end_s
        bits = settle.delivered_bits + request.demand_bits * spared_s / rules.service_s
        in_full = referee.pay(request, award, Service(service.travel_s, 1.0, bits))
    return _with_costs(rules, award, settle, last, referee.pay(request, award, service), in_full)


def lot_payment(
    rules: Rules, request: Request, award: Award, settle: Settle, last: Progress | None
) -> float:
    """The award's payment, less the value that was bid and not given. It never passes the bid's."""
    assert request.value is not None
    worth, length_s = Worth(request.value, rules), award.length_s or rules.service_s
    promised = worth.of(award.travel_s, length_s)

    def until(end_s: float) -> float:
        given = 0.0
        if settle.arrived_s is not None:
            travel_s = settle.arrived_s - settle.start_s
            given = worth.of(travel_s, end_s) if travel_s <= worth.latest_arrival_s else 0.0
        return award.payment - max(0.0, promised - given)

    earned = until(length_s if settle.status == "completed" else settle.end_s - settle.start_s)
    if settle.status == "recalled" and settle.arrived_s is None:
        earned = 0.0
    in_full = None if settle.arrived_s is None else until(length_s)
    return min(promised, _with_costs(rules, award, settle, last, earned, in_full))


def _with_costs(
    rules: Rules,
    award: Award,
    settle: Settle,
    last: Progress | None,
    earned: float,
    in_full: float | None,
) -> float:
    """`in_full` is what a recalled contract would have paid, if its UAV had arrived."""
    recalled = settle.status == "recalled"
    whole = recalled and rules.recall_pay == "whole"
    if last is None or last.cost is None or last.planned_cost is None:
        return max(earned, _made_whole(rules, award, settle, in_full)) if whole else earned
    # With depots, the station bears what the arbiter added, and all of a recalled sortie.
    if not recalled:
        return earned + max(0.0, last.cost - last.planned_cost)
    payoff = max(0.0, in_full - last.planned_cost) if whole and in_full is not None else 0.0
    return max(earned, last.cost + payoff)


def _made_whole(rules: Rules, award: Award, settle: Settle, in_full: float | None) -> float:
    """The least pay that leaves no craft of the fleet worse off for having been recalled."""
    fleet = [(craft, rules.cost_per_hour(craft) / HOUR_S) for craft in rules.fleet]
    elapsed_s = settle.end_s - settle.start_s
    if in_full is None:
        flying = max(c.energy_price * c.propulsion_w + per_s for c, per_s in fleet)
        return flying * min(elapsed_s, rules.kappa * rules.service_s)
    serving = min(c.energy_price * (c.hover_w + award.power_w) + per_s for c, per_s in fleet)
    return in_full - serving * ((award.length_s or rules.service_s) - elapsed_s)
