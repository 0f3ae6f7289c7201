"""A time-to-trigger for recalls, as for handovers in 3GPP: a moment's noise recalls nobody."""

from collections.abc import Iterable

from skylease_agents.policies.situation import Hire, Situation

_SHARE_OF_LEAD = 0.25


class RecallTimer:
    """It runs only with depots under `batch`, where a recall wastes a sortie of a whole battery.

    A restart sets it to zero, which only puts a recall off.
    """

    _situation: Situation

    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}
        self._earlier_s: dict[str, float] = {}

    def begin(self, situation: Situation) -> None:
        """Each review begins with this. A hire that `due` is then not given starts over."""
        self._situation, self._earlier_s, self._since_s = situation, self._since_s, {}

    def due(self, unwanted: Iterable[Hire]) -> list[Hire]:
        """Those to recall now. One that is still on its pad, or about to leave, need not wait."""
        situation, due = self._situation, []
        now_s, rules = situation.now_s, situation.rules
        wait_s = _SHARE_OF_LEAD * situation.lead_s if rules.fits_sorties else 0.0
        for hire in unwanted:
            since_s = self._since_s[hire.round] = self._earlier_s.get(hire.round, now_s)
            if now_s >= since_s + wait_s or hire.on_pad or hire not in situation.staying:
                due.append(hire)
        return due
