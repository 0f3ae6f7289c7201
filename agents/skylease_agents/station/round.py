"""One round: request, collect replies, then award down the ranking until a UAV accepts."""

from typing import Literal

from skylease_agents.machine import Actions, Send, Wake
from skylease_agents.mechanisms.base import Mechanism, Offer
from skylease_protocol.codec import Message
from skylease_protocol.messages.batch import Allocation
from skylease_protocol.messages.flight import LONGEST_DELAY_S
from skylease_protocol.messages.hiring import (
    Accept,
    Award,
    Cancel,
    Decline,
    Reply,
    Request,
    Tally,
    Unmet,
)
from skylease_protocol.messages.lock import Grant
from skylease_protocol.names import OBSERVERS, UAVS

TIMER = "round"

_Cause = Literal["no_taker", "no_valid_reply", "no_reply"]


class Round:
    """Its methods take the station's lease, so nothing in a round can happen without one."""

    def __init__(
        self, round_id: str, request: Request, mechanism: Mechanism, timer: str = TIMER
    ) -> None:
        self.id, self.request, self.timer = round_id, request, timer
        self._mechanism, self._timeouts = mechanism, mechanism.rules.timeouts
        self._replies: dict[str, Reply] = {}
        self._ranking: list[tuple[str, Offer]] | None = None
        self._deadline_s = 0.0
        self.award: Award | None = None
        """The award that is out, or that was taken."""
        self.outcome: Accept | Unmet | None = None

    def open(self, now_s: float) -> Actions:
        self._deadline_s = now_s + self._mechanism.rules.bidding_s
        yield Send(self.request, UAVS, self.id)
        yield Wake(self.timer, self._deadline_s)

    def award_as(self, allocation: Allocation, lease: Grant, now_s: float) -> Actions:
        """A lot's bids went to the batch's holder. It has one winner, and no runner-up."""
        if (winner := allocation.winner) is None:
            cause: _Cause = "no_valid_reply" if allocation.bids else "no_reply"
            yield self._fail(Unmet(cause=cause, demand_bits=self.request.demand_bits))
            return
        offer = self._mechanism.offer(self.request, winner.reply, winner.score_to_beat)
        self._replies, self._ranking = {winner.uav: winner.reply}, [(winner.uav, offer)]
        yield from self._award_next(lease, now_s)

    def concerns(self, message: Message) -> bool:
        """Whether the message is the round's to answer, rather than the ledger's."""
        awarded = self.award is not None and message.sender == self.award.uav
        return message.round == self.id and (awarded or isinstance(message.body, Reply))

    def on_message(self, message: Message, lease: Grant, now_s: float) -> Actions:
        match message.body:
            case Reply() as reply if self._ranking is None:
                self._replies.setdefault(message.sender, reply)
            case Accept() as accept if self._is_timely(accept, now_s):
                self.outcome = accept
            case Decline():
                yield from self._award_next(lease, now_s)

    def on_timer(self, lease: Grant, now_s: float) -> Actions:
        if self._ranking is None:
            self._ranking = self._mechanism.rank(self.request, self._replies)
            yield Send(Tally(heard=tuple(self._replies)), OBSERVERS, self.id)
            yield from self._award_next(lease, now_s)
        elif now_s < self._deadline_s:
            yield from self._send_award(lease, now_s)
        else:
            yield from self._withdraw()
            yield from self._award_next(lease, now_s)

    def abort(self, cause: Literal["lease_lost", "stopped"]) -> Actions:
        yield from self._withdraw()
        yield self._fail(Unmet(cause=cause, demand_bits=self.request.demand_bits))

    def _is_timely(self, accept: Accept, now_s: float) -> bool:
        """With depots, a contract may begin after a wait that the arbiter has imposed."""
        patience_s = self._timeouts.patience_s
        delay_s = LONGEST_DELAY_S if self._mechanism.rules.flight else 0.0
        return -patience_s <= accept.start_s - now_s <= patience_s + delay_s

    def _award_next(self, lease: Grant, now_s: float) -> Actions:
        assert self._ranking is not None
        tried = self.award.rank if self.award else 0
        if tried == len(self._ranking):
            cause: _Cause = (
                "no_taker" if tried else "no_valid_reply" if self._replies else "no_reply"
            )
            yield self._fail(Unmet(cause=cause, demand_bits=self.request.demand_bits))
            return
        uav, offer = self._ranking[tried]
        self.award = Award(
            uav=uav,
            rank=tried + 1,
            theta=self._replies[uav].theta,
            travel_s=offer.travel_s,
            power_w=offer.power_w,
            payment=offer.payment,
            score_to_beat=offer.score_to_beat,
            token=lease.token,
            expires_s=lease.expires_s,
            length_s=self._replies[uav].length_s if self._mechanism.rules.batch else None,
        )
        self._deadline_s = now_s + self._timeouts.accept_s
        yield from self._send_award(lease, now_s)

    def _send_award(self, lease: Grant, now_s: float) -> Actions:
        assert self.award is not None
        self.award = self.award.model_copy(update={"expires_s": lease.expires_s})
        yield Send(self.award, self.award.uav, self.id)
        yield Wake(self.timer, min(self._deadline_s, now_s + self._timeouts.resend_s))

    def _withdraw(self) -> Actions:
        if self.award:
            yield Send(Cancel(), self.award.uav, self.id)

    def _fail(self, unmet: Unmet) -> Send:
        self.outcome = unmet
        return Send(unmet, OBSERVERS, self.id)
