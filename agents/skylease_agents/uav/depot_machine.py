"""A UAV with a depot. Its contracts are as any UAV's, but it moves only as the arbiter clears it.

It accepts an award once the whole sortie is cleared. When a contract ends early it asks for a way
home, and keeps to its last clearance until it has one. It may bid again on the way. Once it is
down, it asks for a charger if its battery might not last another sortie.

The vehicle needs no process to follow its legs. So a UAV that restarts tells observers the courses
that it missed, and one that leaves tells them those that are to come.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from skylease_agents.machine import Actions, Event, Saved, Send, Timer, Wake
from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.operators.machine import OperatorMachine
from skylease_agents.strategies import Strategy
from skylease_agents.uav import clearance_client
from skylease_agents.uav.bidder import OpenBid
from skylease_agents.uav.depot_vehicle import DepotVehicle
from skylease_agents.uav.job import Job
from skylease_agents.uav.machine import Uav
from skylease_agents.uav.wallet import Invoice
from skylease_agents.wire.flight import Operation, longest_sortie_s
from skylease_models.flight import sortie
from skylease_models.market.contract import energy_j
from skylease_protocol.codec import Message
from skylease_protocol.messages.flight import Clearance, Denial
from skylease_protocol.messages.hiring import Award, Cancel, Decline, Request
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import station_of


class _Won(NamedTuple):
    """An award that awaits its clearance."""

    round: str
    bid: OpenBid
    award: Award
    decline_at_s: float


class DepotUav(Uav):
    _vehicle: DepotVehicle

    def __init__(
        self,
        welcome: Welcome,
        saved: Saved,
        mechanism: Mechanism,
        strategy: Strategy,
        operator: OperatorMachine | None = None,
    ) -> None:
        super().__init__(welcome, saved, mechanism, strategy, operator)
        setup, rules = self._setup, self._rules
        self._client = clearance_client.ClearanceClient(welcome, saved)
        self._operation = Operation(setup.craft, setup.position_m, rules)
        self._vehicle = vehicle = DepotVehicle(setup, rules, self._vehicle.course)
        vehicle.load(self._client.legs, vehicle.course.clearance)
        self._forgot = welcome.life > 1 and not saved
        self._won: _Won | None = None
        self._last_round: str | None = None
        """The contract that the rest of this flight is part of."""
        travel_s = self._terms.max_travel_s
        self._needed_j = self._operation.reserve_j + vehicle.model.most_energy_j(
            rules.service_s + travel_s, 2 * travel_s, setup.craft.max_power_w
        )
        """What it wants to have before a sortie. It rises if wind or detours call for more."""
        self._can_charge = True

    def _on_event(self, event: Event, now_s: float) -> Actions:
        won = self._won
        match event:
            case Message(body=Clearance() | Denial() as answer):
                if self._client.is_answered_by(answer, now_s):
                    yield from self._on_answer(answer, now_s)
            case Message(body=Award()) if won and event.round == won.round:
                pass
            case Message(body=Cancel()) if won and event.round == won.round:
                yield from self._decline(None)
            case Timer(name=clearance_client.TIMER):
                yield from self._ask_again(now_s)
            case _:
                yield from super()._on_event(event, now_s)
        yield from self._catch_up(now_s)
        if self._won and self._leave_by_s is not None:
            yield from self._decline("it is leaving")
        if not self._job and not self._client.intent:
            yield from self._seek_rest(now_s)

    def _resume(self, now_s: float) -> Actions:
        vehicle = self._vehicle
        if vehicle.course.phase is None:
            # Without its disk it cannot tell whether its vehicle is still on the way home.
            vehicle.stop(now_s + longest_sortie_s(self._rules) if self._forgot else now_s)
        yield from self._announce_course()

    def _prepare_to_bid(self, now_s: float) -> Actions:
        """It keeps to its legs."""
        yield from ()

    def _truth(self, request: Request, now_s: float) -> Claim | None:
        vehicle = self._vehicle
        is_spent = vehicle.is_aloft and vehicle.course.battery_j < self._operation.least_needed_j
        if is_spent or now_s < vehicle.course.at_s:
            return None
        try:
            return super()._truth(request, now_s)
        except sortie.NoFlightError:
            return None

    def _on_no_bid(self, truth: Claim) -> None:
        if truth.travel_s <= self._terms.max_travel_s:
            terms = replace(truth, length_s=None).terms(self._terms)
            needed_j = energy_j(truth.travel_s, truth.max_power_w, terms)
            self._needed_j = max(self._needed_j, needed_j + truth.reserve_j)

    def _take_award(self, round_id: str, bid: OpenBid, award: Award, now_s: float) -> Actions:
        self._won = _Won(round_id, bid, award, now_s + self._timeouts.accept_s)
        yield from self._ask_to_serve(self._won, now_s)

    def _ask_to_serve(self, won: _Won, now_s: float) -> Actions:
        yield from self._client.ask(
            "serve",
            now_s,
            won.round,
            service_point_m=won.bid.request.service_point_m,
            power_w=won.award.power_w,
            length_s=won.award.length_s,
            bid_s=won.bid.made_s,
            **self._change_of_course(now_s),
        )

    def _change_of_course(self, now_s: float) -> dict[str, float]:
        """When a new course could begin, and the battery then."""
        from_s, legs = now_s + self._client.lead_s, self._vehicle.legs
        used_j = sortie.energy_j(legs, now_s) - sortie.energy_j(legs, from_s)
        return {"from_s": from_s, "battery_j": self._vehicle.at(now_s).battery_j - used_j}

    def _ask_again(self, now_s: float) -> Actions:
        if self._won and now_s >= self._won.decline_at_s:
            yield from self._decline("the arbiter did not answer")
        elif self._won:
            yield from self._ask_to_serve(self._won, now_s)
        elif self._client.intent and self._client.intent.goal == "charge":
            yield from self._client.repeat(now_s)
        elif self._client.intent and self._needs_a_way_home(now_s):
            yield from self._ask_for_a_way_home(now_s)
        elif self._client.intent:
            yield from self._client.commit(self._client.following)

    def _on_answer(self, answer: Clearance | Denial, now_s: float) -> Actions:
        intent = self._client.intent
        assert intent is not None
        won, vehicle = self._won, self._vehicle
        if isinstance(answer, Clearance):
            self._won = None
            yield from self._client.commit(answer)
            at_s = intent.from_s if intent.goal == "charge" else now_s
            vehicle.follow(at_s, self._client.legs, answer.number, hired=won is not None)
            if won and answer.service:
                yield from self._begin_job(won.round, won.award, answer.service.start_s, now_s)
            else:
                yield from self._announce_course()
                yield from self._send_invoice(answer.added_cost, now_s)
        elif won:
            yield from self._decline(f"it has no clearance: {answer.reason}")
        elif intent.goal == "charge":
            yield from self._client.commit(None)
            self._can_charge = answer.retry_s is not None
            if answer.retry_s is not None:
                pad_m = self._setup.position_m
                wait = sortie.SortieLeg("queue", now_s, answer.retry_s, pad_m, pad_m, 0.0)
                vehicle.follow(now_s, [wait], None)
                yield from self._announce_course()

    def _decline(self, reason: str | None) -> Actions:
        """With no reason, the station has withdrawn the award."""
        won = self._won
        assert won is not None
        self._won = None
        self._bidder.learn(won.round, 0.0)
        yield from self._client.commit(self._client.following)
        if reason:
            yield Send(Decline(reason=reason), station_of(won.round), won.round)

    def _on_course_end(self, at_s: float, now_s: float) -> Actions:
        job, clearance = self._job, self._client.following
        service = clearance.service if clearance else None
        if job and service and job.arrived_s is None and at_s >= service.arrives_s:
            yield from self._arrive(job, at_s, now_s)
        else:
            yield from self._fly_next_leg(at_s)

    def _bill(self, job: Job, invoice: Invoice, now_s: float) -> Actions:
        """The invoice waits a little for a clearance to go home, which would lower its cost."""
        clearance = self._client.following
        assert clearance is not None
        assert clearance.service is not None
        on_air_s = 0.0 if job.on_air_s is None else invoice.report.through_s - job.on_air_s
        cost = clearance.added_cost + self._setup.craft.energy_price * job.power_w * on_air_s
        costs = {"cost": max(0.0, cost), "planned_cost": clearance.service.planned_cost}
        invoice = invoice.model_copy(update={"report": invoice.report.model_copy(update=costs)})
        self._last_round = job.round
        yield from self._wallet.hold(job.round, invoice, now_s + self._timeouts.accept_s)

    def _on_outcome(self, round_id: str, outcome: Cancel | Settle) -> Actions:
        """A contract's end is always reported, even if the station has closed it first."""
        yield from self._wallet.release(round_id, 0.0, self._vehicle.course.at_s)
        yield from super()._on_outcome(round_id, outcome)

    def _send_invoice(self, added_cost: float, now_s: float) -> Actions:
        if self._last_round:
            yield from self._wallet.release(self._last_round, added_cost, now_s)
            self._last_round = None

    def _seek_rest(self, now_s: float) -> Actions:
        """With no contract: go home, stay on the pad, or charge."""
        vehicle = self._vehicle
        if now_s < vehicle.course.at_s:  # An earlier life told of its flight up to this landing.
            yield Wake(clearance_client.TIMER, vehicle.course.at_s)
        elif self._needs_a_way_home(now_s):
            yield from self._ask_for_a_way_home(now_s)
        elif not vehicle.is_aloft and now_s < vehicle.homeward_s:
            saving = self._operation.cost(vehicle.legs, now_s)
            yield from self._stay_on_the_pad(now_s)
            yield from self._send_invoice(-saving, now_s)
        else:
            yield from self._send_invoice(0.0, now_s)
            if self._needs_a_charger():
                level_j = vehicle.course.battery_j
                yield from self._client.ask("charge", now_s, from_s=now_s, battery_j=level_j)

    def _stay_on_the_pad(self, at_s: float) -> Actions:
        """That needs no clearance. The UAV gives up any that it has."""
        self._vehicle.stop(at_s)
        if self._client.following or self._client.intent:
            yield from self._client.commit(None)
        yield from self._announce_course()

    def _needs_a_way_home(self, now_s: float) -> bool:
        client, vehicle = self._client, self._vehicle
        if not vehicle.is_aloft or not client.following or not client.following.service:
            return False
        return now_s + client.lead_s < vehicle.homeward_s

    def _ask_for_a_way_home(self, now_s: float) -> Actions:
        yield from self._client.ask(
            "home", now_s, self._last_round, **self._change_of_course(now_s)
        )

    def _needs_a_charger(self) -> bool:
        vehicle = self._vehicle
        if vehicle.end_s < inf or self._leave_by_s is not None or not self._can_charge:
            return False
        return vehicle.model.battery.needs_recharge(vehicle.course.battery_j, self._needed_j)

    def _come_to_rest(self, now_s: float) -> Actions:
        vehicle = self._vehicle
        if not vehicle.is_aloft:
            yield from self._stay_on_the_pad(max(now_s, vehicle.course.at_s))
        for _ in vehicle.fly_to_the_end():
            yield from self._announce_course()

    def _is_free(self) -> bool:
        return super()._is_free() and not self._client.intent

    def _keeps_its_bids(self) -> bool:
        return self._vehicle.is_available
