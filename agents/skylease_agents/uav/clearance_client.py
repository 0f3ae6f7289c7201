"""A UAV's side of its talk with the arbiter: one intent at a time, and the clearance it follows."""

from typing import Any, Literal

from skylease_agents.machine import Actions, Save, Saved, Send, Wake, backoff_s, first_number
from skylease_agents.wire.flight import legs_of
from skylease_models.flight.sortie import Legs
from skylease_protocol.fields import Model
from skylease_protocol.messages.flight import Clearance, Commit, Denial, Intent
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import LOCK

TIMER = "intent"
_KEY = "clearance"


class ClearanceState(Model):
    number: int
    """That of the latest intent."""
    following: Clearance | None = None


class ClearanceClient:
    """An intent to fly names a time at which the new course begins. An answer that comes later is
    void, and so the next attempt leaves twice as long.
    """

    def __init__(self, welcome: Welcome, saved: Saved) -> None:
        setup = welcome.uav
        assert setup is not None
        self._timeouts = welcome.rules.timeouts
        self._identity: dict[str, Any] = {
            "craft": welcome.rules.fleet.index(setup.craft),
            "depot": setup.depot,
            "pad_m": setup.position_m,
        }
        self._state = ClearanceState(number=first_number(welcome.life))
        if _KEY in saved:
            self._state = ClearanceState.model_validate_json(saved[_KEY])
        self.intent: Intent | None = None
        """The one that awaits its answer."""
        self._attempts = 0

    @property
    def following(self) -> Clearance | None:
        return self._state.following

    @property
    def legs(self) -> Legs:
        return legs_of(self.following.legs) if self.following else []

    @property
    def lead_s(self) -> float:
        """The time that the next attempt leaves for its answer. A reply must fit in `reply_s`."""
        timeouts = self._timeouts
        return backoff_s(
            max(timeouts.reply_s, timeouts.resend_s), self._attempts, timeouts.report_s
        )

    def ask(
        self,
        goal: Literal["serve", "home", "charge"],
        now_s: float,
        round_id: str | None = None,
        **fields: Any,
    ) -> Actions:
        yield self._keep(number=self._state.number + 1)
        self.intent = Intent(goal=goal, **self._numbers(), **self._identity, **fields)
        yield from self.repeat(now_s, round_id)

    def repeat(self, now_s: float, round_id: str | None = None) -> Actions:
        assert self.intent is not None
        yield Send(self.intent, LOCK, round_id)
        yield Wake(TIMER, now_s + self.lead_s)
        self._attempts += 1

    def is_answered_by(self, answer: Clearance | Denial, now_s: float) -> bool:
        """A charger is the UAV's from the time that was booked, however late it hears of that."""
        if (intent := self.intent) is None or answer.number != intent.number:
            return False
        return intent.goal == "charge" or now_s < intent.from_s or isinstance(answer, Denial)

    def commit(self, clearance: Clearance | None) -> Actions:
        """Follow this from now on, and drop any intent."""
        self.intent, self._attempts = None, 0
        yield Wake(TIMER, None)
        yield self._keep(following=clearance)
        yield Send(Commit(**self._numbers()), LOCK)

    def _numbers(self) -> dict[str, Any]:
        following = self.following.number if self.following else 0
        return {"number": self._state.number, "following": following}

    def _keep(self, **changes: object) -> Save:
        self._state = self._state.model_copy(update=changes)
        return Save(_KEY, self._state)
