"""The UAV's state machine: it bids, accepts, reports and invoices.

    free ──award──▶ accepted ──confirm──▶ confirmed ──arrive──▶ serving ──end──▶ free
                        └──────arrive───▶ waiting ───confirm─────┘

`states` has the whole table. The `bidder` answers requests, as its strategy or its operator says,
and the `vehicle` does the flying.

A contract is a lease that the station renews by confirming each report. A UAV sets off at once,
but transmits only after the first confirmation, since the station may have missed its acceptance
and hired another. When confirmations cease it stops by itself, before the station can give its
part away. Finished work goes to the wallet, so a silent station never keeps it from new work.
"""

from functools import partial
from itertools import islice
from math import inf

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
    transition,
)
from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.operators.machine import OperatorMachine
from skylease_agents.strategies import Strategy
from skylease_agents.true_claims import true_claim
from skylease_agents.uav import repositioning
from skylease_agents.uav.bidder import Bidder, OpenBid
from skylease_agents.uav.job import Job, Memory
from skylease_agents.uav.states import TRANSITIONS, JobState, JobTrigger
from skylease_agents.uav.vehicle import Vehicle
from skylease_agents.uav.wallet import Invoice, Wallet
from skylease_agents.wire.lots import request_for
from skylease_agents.wire.trajectory import parked
from skylease_protocol.codec import Message
from skylease_protocol.messages.batch import Batch, Bids
from skylease_protocol.messages.hiring import Accept, Award, Cancel, Decline, Request
from skylease_protocol.messages.service import Confirm, Recall, Settle
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import OBSERVERS, ORCHESTRATOR, station_of

_REPORTS_PER_PATIENCE = 12
_MILESTONE_TIMER = "body"  # Stored journals hold this name.


class Uav:
    """One life of a UAV. It holds at most one contract, and carries on from what was `saved`.

    The `mechanism` turns a claim into a reply, and the `strategy` chooses the claim. Neither can
    change what the vehicle does. A UAV with an `operator` is given that operator's strategy.
    """

    def __init__(
        self,
        welcome: Welcome,
        saved: Saved,
        mechanism: Mechanism,
        strategy: Strategy,
        operator: OperatorMachine | None = None,
    ) -> None:
        assert welcome.uav is not None
        self._setup, self._rules = welcome.uav, welcome.rules
        self._timeouts = welcome.rules.timeouts
        self._terms = mechanism.terms
        self._bidder, self._operator = Bidder(mechanism, strategy), operator
        self._wallet = Wallet(self._timeouts, saved)
        memory = Memory(course=parked(self._setup))
        if "uav" in saved:
            memory = Memory.model_validate_json(saved["uav"])
        self._job, self._bidder.token = memory.job, memory.token
        self._vehicle = Vehicle(self._setup, self._rules, memory.course)
        self._repositioning = repositioning.Repositioning(self._vehicle, self._rules)
        # Confirmations are not saved, since a restart ends the contract anyway.
        self._state = JobState.ACCEPTED if self._job else JobState.FREE
        self._confirmed_s: float | None = None
        self._attempts = 0
        self._leave_by_s: float | None = None
        self._milestone_s = inf
        """When the vehicle's course or the contract next ends by itself."""

    def handle(self, event: Event, now_s: float) -> Actions:
        yield from self._catch_up(now_s)
        if self._operator:
            yield from self._operator.handle(event, now_s)
        yield from self._on_event(event, now_s)
        if self._bidder.learns:  # Other strategies need no timer, and so leave none in the journal.
            yield Wake("bids", self._bidder.expiry_s())
        if self._leave_by_s is not None and (
            now_s >= self._leave_by_s or not self._wallet.invoices
        ):
            yield from self._leave(now_s)

    def _catch_up(self, now_s: float) -> Actions:
        """Physics goes on while a process is slow or paused."""
        while (at_s := self._milestone_s) <= now_s:
            if at_s >= self._job_end_s():
                yield from self._end_job(at_s, now_s)
            else:
                yield from self._on_course_end(at_s, now_s)

    def _on_event(self, event: Event, now_s: float) -> Actions:
        match event:
            case Message(body=Batch() as batch):
                requests = {lot.round: request_for(lot, batch, self._terms) for lot in batch.lots}
                yield from self._on_requests(event.sender, str(batch.token), requests, now_s)
            case Message(round=str(round_id)):
                yield from self._on_message(event, round_id, now_s)
            case Timer(name="report"):
                yield from self._report(now_s)
            case Timer(name=repositioning.TIMER):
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

    def _leave(self, now_s: float) -> Actions:
        for round_id in self._wallet.invoices:
            self._learn(round_id, payment=0.0)
        yield from self._come_to_rest(now_s)
        yield Send(Leave(unsettled=tuple(self._wallet.invoices)), ORCHESTRATOR)

    def _come_to_rest(self, now_s: float) -> Actions:
        self._vehicle.stop(now_s)
        yield from self._announce_course()

    def _on_start(self, now_s: float) -> Actions:
        for round_id in self._wallet.invoices:
            yield from self._wallet.remind(round_id, now_s)
        if self._job:
            yield from self._end_job(self._job.through_s, now_s)
        else:
            yield from self._resume(now_s)

    def _resume(self, now_s: float) -> Actions:
        if self._vehicle.course.state == "recharging":
            yield Send(self._vehicle.course, OBSERVERS)
            yield self._await_milestone()
        else:
            self._vehicle.rest(now_s)
            yield from self._announce_course()

    def _on_message(self, message: Message, round_id: str, now_s: float) -> Actions:
        in_hand = self._job is not None and self._job.round == round_id
        match message.body:
            case Request() as request:
                station = station_of(round_id)
                yield from self._on_requests(station, round_id, {round_id: request}, now_s)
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

    def _on_requests(
        self, station: str, tender: str, requests: dict[str, Request], now_s: float
    ) -> Actions:
        """One request, or the lots of a batch."""
        vehicle, in_reach = self._vehicle, {}
        for round_id, request in requests.items():
            point_m = request.service_point_m
            away_s = vehicle.model.least_time_s(vehicle.at(now_s).position_m, point_m)
            if away_s <= request.kappa * self._rules.service_s:
                in_reach[round_id] = request
            if self._setup.reposition and self._is_free():
                yield from self._repositioning.note(point_m, away_s, now_s)
        # The rest are on another region's channel, whose tokens say nothing about this one's.
        heard = in_reach if self._rules.regional else requests
        if any(self._bidder.is_current(request, now_s) for request in heard.values()):
            if in_reach and self._is_free():
                yield from self._prepare_to_bid(now_s)
            truths = {
                round_id: (request, truth)
                for round_id, request in heard.items()
                if self._is_free() and (truth := self._truth(request, now_s))
            }
            bid = partial(self._bid, station, truths, now_s)
            if self._operator:
                yield from self._operator.consult(tender, vehicle.course, truths, bid, now_s)
            else:
                yield from bid(now_s)
        for round_id in islice(requests, 1):
            self._bidder.hear_of(round_id)

    def _prepare_to_bid(self, now_s: float) -> Actions:
        if self._vehicle.course.state == "moving":
            self._vehicle.stop(now_s)
            yield from self._announce_course()

    def _truth(self, request: Request, now_s: float) -> Claim | None:
        return true_claim(self._vehicle.course, self._setup, self._rules, request, now_s)

    def _bid(
        self, station: str, truths: dict[str, tuple[Request, Claim]], heard_s: float, now_s: float
    ) -> Actions:
        current = (self._bidder.is_current(request, now_s) for request, _ in truths.values())
        if not (any(current) and self._is_free()):
            return  # There is nothing to bid on, or its operator took too long.
        replies = self._bidder.bids(truths, heard_s)
        for round_id, (_, truth) in truths.items():
            if round_id not in replies:
                self._on_no_bid(truth)
        if replies and self._rules.batch:
            yield Send(Bids(token=self._bidder.token, replies=replies), station)
        else:
            yield from (Send(reply, station, round_id) for round_id, reply in replies.items())

    def _on_no_bid(self, truth: Claim) -> None:
        """A UAV with a depot may learn from this that it needs a charger."""

    def _on_award(self, round_id: str, award: Award, now_s: float) -> Actions:
        if not self._bidder.is_current(award, now_s) or round_id in self._wallet.invoices:
            return
        won = self._bidder.take(round_id, award) if self._is_free() else "it is no longer free"
        if isinstance(won, str):
            yield Send(Decline(reason=won), station_of(round_id), round_id)
        else:
            yield from self._take_award(round_id, won, award, now_s)

    def _take_award(self, round_id: str, bid: OpenBid, award: Award, now_s: float) -> Actions:
        self._vehicle.fly(now_s, self._vehicle.plan(bid.request.service_point_m, now_s), "flying")
        yield from self._begin_job(round_id, award, now_s, now_s)

    def _begin_job(self, round_id: str, award: Award, start_s: float, now_s: float) -> Actions:
        """The vehicle has its new course."""
        self._move(JobTrigger.AWARD)
        self._job = Job(
            round=round_id,
            power_w=award.power_w,
            length_s=award.length_s,
            start_s=start_s,
            spent_before_j=self._vehicle.course.spent_j,
            through_s=now_s,
        )
        self._confirmed_s, self._attempts = None, 0
        yield from self._announce_course()
        yield from self._report(now_s)

    def _on_confirm(self, confirm: Confirm, now_s: float) -> Actions:
        assert self._job is not None
        if self._confirmed_s is not None and confirm.through_s <= self._confirmed_s:
            return
        was_waiting = self._state is JobState.WAITING
        self._move(JobTrigger.CONFIRM)
        self._confirmed_s, self._attempts = confirm.through_s, 0
        yield self._await_milestone()
        if was_waiting:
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
        cost = invoice.cost(self._setup.craft.energy_price) if invoice else 0.0
        self._bidder.learn(round_id, payment - cost)

    def _on_course_end(self, at_s: float, now_s: float) -> Actions:
        if self._vehicle.legs_left:
            yield from self._fly_next_leg(at_s)
        elif self._job is None:
            self._vehicle.rest(at_s)
            yield from self._announce_course()
        else:
            yield from self._arrive(self._job, at_s, now_s)

    def _fly_next_leg(self, at_s: float) -> Actions:
        self._job = self._job and self._job.model_copy(update={"through_s": at_s})
        self._vehicle.fly_next_leg(at_s)
        yield from self._announce_course()

    def _arrive(self, job: Job, at_s: float, now_s: float) -> Actions:
        self._move(JobTrigger.ARRIVE)
        yield from self._serve(job.model_copy(update={"arrived_s": at_s}), at_s)
        if self._state is JobState.SERVING and now_s < self._job_end_s():
            yield from self._report(now_s)

    def _serve(self, job: Job, at_s: float) -> Actions:
        """Hover at the service point, and transmit if the contract is confirmed."""
        on_air = self._state is JobState.SERVING
        self._job = job.model_copy(update={"on_air_s": at_s if on_air else None, "through_s": at_s})
        self._vehicle.serve(at_s, job.power_w if on_air else 0.0)
        yield from self._announce_course()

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
        self._move(JobTrigger.END)
        self._job = None
        yield Wake("report", None)
        self._vehicle.rest(at_s)
        energy_j = self._vehicle.course.spent_j - job.spent_before_j
        yield from self._announce_course()
        invoice = Invoice(report=job.report(at_s, ended=True), energy_j=energy_j)
        yield from self._bill(job, invoice, now_s)

    def _bill(self, job: Job, invoice: Invoice, now_s: float) -> Actions:
        return self._wallet.bill(job.round, invoice, now_s)

    def _reposition(self, now_s: float) -> Actions:
        if (flight := self._repositioning.next_flight(now_s)) and self._is_free():
            self._vehicle.fly(now_s, flight, "moving")
            yield from self._announce_course()

    def _move(self, trigger: JobTrigger) -> None:
        self._state = transition(TRANSITIONS, self._state, trigger)

    def _announce_course(self) -> Actions:
        """Save the vehicle's new course, and tell observers."""
        course = self._vehicle.course
        if not self._keeps_its_bids():
            self._bidder.forget(before_s=inf)
            if self._operator:
                self._operator.forget()
        yield self._save()
        yield Send(course, OBSERVERS, self._job.round if self._job else None)
        yield self._await_milestone()

    def _await_milestone(self) -> Wake:
        self._milestone_s = min(self._vehicle.end_s, self._job_end_s())
        return Wake(_MILESTONE_TIMER, self._milestone_s if self._milestone_s < inf else None)

    def _job_end_s(self) -> float:
        """The contract's end, or the time to give up on a silent station if that is sooner."""
        if self._job is None:
            return inf
        heard_s = self._job.start_s if self._confirmed_s is None else self._confirmed_s
        give_up_s = heard_s + self._timeouts.report_s + self._timeouts.patience_s
        return min(self._job.start_s + (self._job.length_s or self._rules.service_s), give_up_s)

    def _is_free(self) -> bool:
        return self._vehicle.is_available and self._leave_by_s is None

    def _keeps_its_bids(self) -> bool:
        """A bid holds only where it was made."""
        return self._vehicle.course.state == "idle"

    def _save(self) -> Save:
        return Save(
            "uav", Memory(course=self._vehicle.course, job=self._job, token=self._bidder.token)
        )
