"""The UAV's state machine.

    idle ──award──▶ flying ──arrives──▶ serving ──T is up──▶ idle, or recharging ──full──▶ idle
      └─◀─▶ moving (toward recent requests, if the fleet repositions)

A contract is a lease that the station renews by confirming each report. A UAV sets off at once,
but transmits only after the first confirmation, since the station may have missed its acceptance
and hired another. When confirmations cease it stops by itself, before the station can give its
part away. Finished work goes to the wallet, so a silent station never keeps it from new work.
"""

from collections.abc import Sequence
from math import dist, inf

from skylease_agents.machine import (
    Actions,
    Event,
    Save,
    Saved,
    Send,
    Start,
    Stop,
    Timer,
    Wake,
    backoff_s,
)
from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.strategies import Strategy
from skylease_agents.uav.bidder import Bidder
from skylease_agents.uav.body import course_end_s, flight_s, parked, part_way, project, turn
from skylease_agents.uav.job import Job, Memory
from skylease_agents.uav.wallet import Invoice, Wallet
from skylease_models.flight.routing import route
from skylease_protocol.codec import Message
from skylease_protocol.fields import Point3
from skylease_protocol.messages.hiring import Accept, Award, Cancel, Decline, Request
from skylease_protocol.messages.observation import UavState
from skylease_protocol.messages.service import Confirm, Recall, Settle
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import OBSERVERS, ORCHESTRATOR, station_of

_FREE: tuple[UavState, ...] = ("idle", "moving")
_REPORTS_PER_PATIENCE = 12
# A repositioning UAV heeds requests this many reaches away, and stops this many short of them.
LURE_REACHES, _STANDOFF_REACHES = 4.0, 0.25


class Uav:
    def __init__(
        self, welcome: Welcome, saved: Saved, mechanism: Mechanism, strategy: Strategy
    ) -> None:
        assert welcome.uav is not None
        self._setup, self._craft = welcome.uav, welcome.uav.craft
        self._skyline = welcome.uav.skyline
        self._rules, self._timeouts = welcome.rules, welcome.rules.timeouts
        self._bidder = Bidder(mechanism, strategy)
        self._wallet = Wallet(self._timeouts, saved)
        memory = Memory(course=parked(self._setup))
        if "uav" in saved:
            memory = Memory.model_validate_json(saved["uav"])
        self._course, self._job, self._bidder.token = memory.course, memory.job, memory.token
        self._confirmed_s: float | None = None
        self._attempts = 0
        self._lures: list[Point3] = []
        self._onward_m: Sequence[Point3] = ()
        """The rest of the route, after the leg that it is on."""
        self._leave_by_s: float | None = None
        self._milestone_s = inf

    def handle(self, event: Event, now_s: float) -> Actions:
        # Physics goes on while a process is slow or paused, so the body catches up first.
        while self._milestone_s <= now_s:
            yield from self._on_milestone(self._milestone_s, now_s)
        match event:
            case Message(round=str(round_id)):
                yield from self._on_message(event, round_id, now_s)
            case Timer(name="report"):
                yield from self._report(now_s)
            case Timer(name="reposition"):
                yield from self._reposition(now_s)
            case Timer(name="bids"):
                self._bidder.expire(now_s)
            case Timer(name=round_id):
                yield from self._wallet.remind(round_id, now_s)
            case Start():
                yield from self._on_start(now_s)
            case Stop():
                self._leave_by_s = now_s + 5 * self._timeouts.accept_s
                yield Wake("leave", self._leave_by_s)
                yield from self._end_job(now_s, now_s)
                self._bidder.forget(before_s=inf)
        if self._bidder.learns:  # Other strategies need no timer, and so leave none in the journal.
            yield Wake("bids", self._bidder.expiry_s())
        if self._leave_by_s is not None and (
            now_s >= self._leave_by_s or not self._wallet.invoices
        ):
            yield from self._leave(now_s)

    def _leave(self, now_s: float) -> Actions:
        for round_id in self._wallet.invoices:
            self._learn(round_id, payment=0.0)
        yield from self._turn(now_s, "idle")
        yield Send(Leave(unsettled=tuple(self._wallet.invoices)), ORCHESTRATOR)

    def _on_start(self, now_s: float) -> Actions:
        for round_id in self._wallet.invoices:
            yield from self._wallet.remind(round_id, now_s)
        if self._job:
            yield from self._end_job(self._job.through_s, now_s)
        elif self._course.state == "recharging":
            yield Send(self._course, OBSERVERS)
            yield self._watch_body()
        else:
            yield from self._rest(now_s)

    def _on_message(self, message: Message, round_id: str, now_s: float) -> Actions:
        in_hand = self._job is not None and self._job.round == round_id
        match message.body:
            case Request() as request:
                yield from self._on_request(round_id, request, now_s)
                self._bidder.hear_of(round_id)
            case Award() as award if not in_hand:
                yield from self._on_award(round_id, award, now_s)
            case Confirm() as confirm if in_hand:
                yield from self._on_confirm(confirm, now_s)
            case Recall() if in_hand:
                yield from self._end_job(now_s, now_s)
            case Cancel() | Settle() as outcome:
                if in_hand:
                    yield from self._end_job(now_s, now_s)
                yield from self._on_outcome(round_id, outcome)

    def _on_request(self, round_id: str, request: Request, now_s: float) -> Actions:
        body = project(self._course, self._craft, now_s)
        straight_s = dist(body.position_m, request.service_point_m) / self._craft.speed_mps
        in_reach = straight_s <= request.kappa * self._rules.service_s
        if self._setup.reposition and self._is_free():
            yield from self._note_lure(request.service_point_m, straight_s, now_s)
        if self._rules.regional and not in_reach:
            return  # It is on another region's channel, whose tokens say nothing about this one's.
        if not self._bidder.is_current(request, now_s) or not self._is_free():
            return
        if self._course.state == "moving" and in_reach:
            yield from self._turn(now_s, "idle")  # A bid holds only where it was made.
        travel_s = flight_s(self._craft, self._skyline, body.position_m, request.service_point_m)
        truth = Claim.of(self._craft, travel_s, body.battery_j)
        if reply := self._bidder.bid(round_id, request, truth, now_s):
            yield Send(reply, station_of(round_id), round_id)

    def _on_award(self, round_id: str, award: Award, now_s: float) -> Actions:
        if not self._bidder.is_current(award, now_s) or round_id in self._wallet.invoices:
            return
        won = self._bidder.take(round_id, award) if self._is_free() else "it is no longer free"
        if isinstance(won, str):
            yield Send(Decline(reason=won), station_of(round_id), round_id)
            return
        self._job = Job(
            round=round_id,
            power_w=award.power_w,
            start_s=now_s,
            spent_before_j=self._course.spent_j,
            through_s=now_s,
        )
        self._confirmed_s, self._attempts = None, 0
        here_m = project(self._course, self._craft, now_s).position_m
        route_m = route(self._skyline, here_m, won.service_point_m)
        yield from self._turn(now_s, "flying", route_m)
        yield from self._report(now_s)

    def _on_confirm(self, confirm: Confirm, now_s: float) -> Actions:
        assert self._job is not None
        first = self._confirmed_s is None
        if self._confirmed_s is not None and confirm.through_s <= self._confirmed_s:
            return
        self._confirmed_s, self._attempts = confirm.through_s, 0
        yield self._watch_body()
        if first and self._job.arrived_s is not None:
            yield from self._serve(self._job, now_s)
            yield from self._report(now_s)
        else:
            yield Wake("report", confirm.through_s + self._timeouts.report_s)

    def _on_outcome(self, round_id: str, outcome: Cancel | Settle) -> Actions:
        self._learn(round_id, outcome.payment if isinstance(outcome, Settle) else 0.0)
        if isinstance(outcome, Settle):
            yield from self._wallet.receive(round_id, outcome)
        else:
            yield from self._wallet.write_off(round_id)

    def _learn(self, round_id: str, payment: float) -> None:
        invoice = self._wallet.invoices.get(round_id)
        cost = self._craft.energy_price * invoice.energy_j if invoice else 0.0
        self._bidder.learn(round_id, payment - cost)

    def _on_milestone(self, at_s: float, now_s: float) -> Actions:
        if at_s >= self._job_end_s():
            yield from self._end_job(at_s, now_s)
        elif self._onward_m:
            self._job = self._job and self._job.model_copy(update={"through_s": at_s})
            yield from self._turn(at_s, self._course.state, self._onward_m)
        elif self._job is None:
            yield from self._rest(at_s)
        else:
            yield from self._serve(self._job.model_copy(update={"arrived_s": at_s}), at_s)
            if self._confirmed_s is not None and now_s < self._job_end_s():
                yield from self._report(now_s)

    def _serve(self, job: Job, at_s: float) -> Actions:
        """Hover at the service point, and transmit if the contract is confirmed."""
        on_air_s = None if self._confirmed_s is None else at_s
        self._job = job.model_copy(update={"on_air_s": on_air_s, "through_s": at_s})
        yield from self._turn(at_s, "serving")

    def _report(self, now_s: float) -> Actions:
        """Send the acceptance or the progress, and again until the station confirms it."""
        if (job := self._job) is None:
            return
        station = station_of(job.round)
        if self._confirmed_s is None:
            yield Send(Accept(start_s=job.start_s), station, job.round)
        else:
            self._job = job.model_copy(update={"through_s": now_s})
            yield self._save()
            yield Send(job.report(now_s), station, job.round)
        longest_s = self._timeouts.patience_s / _REPORTS_PER_PATIENCE
        yield Wake("report", now_s + backoff_s(self._timeouts.resend_s, self._attempts, longest_s))
        self._attempts += 1

    def _end_job(self, at_s: float, now_s: float) -> Actions:
        if (job := self._job) is None:
            return
        energy_j = project(self._course, self._craft, at_s).spent_j - job.spent_before_j
        self._job = None
        yield Wake("report", None)
        yield from self._rest(at_s)
        invoice = Invoice(report=job.report(at_s, ended=True), energy_j=energy_j)
        yield from self._wallet.bill(job.round, invoice, now_s)

    def _rest(self, at_s: float) -> Actions:
        """Go idle, or recharge if the battery might not last another contract."""
        craft, rules = self._craft, self._rules
        serving_w = craft.hover_w + craft.max_power_w
        worst_j = rules.service_s * (
            serving_w + rules.kappa * max(0, craft.propulsion_w - serving_w)
        )
        low = project(self._course, craft, at_s).battery_j < min(worst_j, 0.99 * craft.battery_j)
        yield from self._turn(at_s, "recharging" if low else "idle")

    def _note_lure(self, point_m: Point3, travel_s: float, now_s: float) -> Actions:
        if travel_s <= LURE_REACHES * self._rules.kappa * self._rules.service_s:
            if not self._lures:
                yield Wake("reposition", now_s + self._timeouts.report_s)
            self._lures.append(point_m)

    def _reposition(self, now_s: float) -> Actions:
        """Head for the nearest of the recent requests, as far as the battery can spare."""
        lures, self._lures = self._lures, []
        if not self._is_free():
            return
        craft = self._craft
        body = project(self._course, craft, now_s)
        lure_m = min(lures, key=lambda point_m: dist(body.position_m, point_m))
        travel_s = flight_s(craft, self._skyline, body.position_m, lure_m)
        leg_s = travel_s - _STANDOFF_REACHES * self._rules.kappa * self._rules.service_s
        if leg_s > 1 and leg_s * craft.propulsion_w < body.battery_j:
            route_m = part_way(craft, self._skyline, body.position_m, lure_m, leg_s)
            yield from self._turn(now_s, "moving", route_m)

    def _turn(self, at_s: float, state: UavState, route_m: Sequence[Point3] = ()) -> Actions:
        job = self._job
        target_m, self._onward_m = next(iter(route_m), None), route_m[1:]
        power_w = job.power_w if job and job.on_air_s is not None else 0.0
        self._course = turn(
            self._course, self._craft, at_s, state, target_m=target_m, power_w=power_w
        )
        if state != "idle":
            self._bidder.forget(before_s=inf)
        yield self._save()
        yield Send(self._course, OBSERVERS, job.round if job else None)
        yield self._watch_body()

    def _watch_body(self) -> Wake:
        self._milestone_s = min(course_end_s(self._course, self._craft), self._job_end_s())
        return Wake("body", self._milestone_s if self._milestone_s < inf else None)

    def _job_end_s(self) -> float:
        """The contract's end, or the time to give up on a silent station if that is sooner."""
        if self._job is None:
            return inf
        heard_s = self._job.start_s if self._confirmed_s is None else self._confirmed_s
        give_up_s = heard_s + self._timeouts.report_s + self._timeouts.patience_s
        return min(self._job.start_s + self._rules.service_s, give_up_s)

    def _is_free(self) -> bool:
        return self._course.state in _FREE and self._leave_by_s is None

    def _save(self) -> Save:
        return Save("uav", Memory(course=self._course, job=self._job, token=self._bidder.token))
