"""A round's story as data. Each `text` is a whole sentence, and plain text rather than markup."""

from typing import Annotated, Literal

from pydantic import BaseModel

from skylease_orchestrator.analysis.contracts import ContractRow
from skylease_protocol.fields import OMITTED_IF_NONE
from skylease_protocol.messages.hiring import Reply, Request

Verdict = Literal[
    "won",
    "outranked",
    "invalid",
    "lost",
    "late",
    "declined",
    "no_answer",
    "undecided",
    "won_another",
]
Reason = Literal[
    "down",
    "busy",
    "recharging",
    "swapping",
    "waiting_for_charger",
    "no_clearance",
    "too_far",
    "wind",
    "no_route",
    "message_lost",
    "refused",
    "low_battery",
    "power_limit",
    "would_lose_money",
    "unknown",
    "withheld",
    "no_instruction",
]
"""`unknown` means that the UAV sends no telemetry, or that its strategy held back. `withheld` means
that its operator did."""
Vacancy = Literal["holder_silent", "no_bids", "no_valid_bid", "better_lots", "passed_over"]


class Wait(BaseModel, frozen=True):
    """The station's turn on the channel. One turn can hold several rounds."""

    asked_s: float
    granted_s: float
    ahead: list[str]
    """The stations that it waited for, in their order."""
    text: str


class Lie(BaseModel, frozen=True):
    """A bid against the honest one, with the other bids fixed and contracts served in full."""

    uav_gain: float
    """In a batch, its operator's. The other gains are then over all stations and all rivals."""
    station_gain: float
    """Negative when the lie cost the station."""
    honest_winner: str | None
    """Who would have been hired."""
    rival_gain: float
    """What the lie did to the other UAVs, together."""
    text: str


class Bid(BaseModel, frozen=True):
    uav: str
    seq: int
    reply: Reply
    rank: int | None
    """Among the valid replies that came in time."""
    claimed_travel_s: float
    true_travel_s: float | None
    """None if the UAV tells observers nothing, and never arrived."""
    verdict: Verdict
    lie: Lie | None
    text: str


class Silence(BaseModel, frozen=True):
    uav: str
    reason: Reason
    travel_s: float | None
    text: str


class Replacement(BaseModel, frozen=True):
    round: str
    uav: str | None
    """Who would have had that lot. Its own lot, if it has one, is the next in the chain."""


class Sale(BaseModel, frozen=True):
    """A lot's winning bid. The amounts are money."""

    uav: str
    operator: str
    value: float
    """What the station announced for the arrival and the length that were bid."""
    price: float
    surplus: float
    """The value, less the lot's reserve and the price."""
    charge: float
    """The surplus that the replacements would have added."""
    payment: float
    """The value, less the lot's reserve and the charge."""
    settlement: float | None
    """What was paid in the end."""
    replacements: list[Replacement]
    """Without this operator, from this lot on."""


class LotStory(BaseModel, frozen=True):
    round: str
    opened: bool
    """False if its station missed the grant. The round then has no story of its own."""
    bids: int
    reserve: float
    sale: Sale | None
    vacancy: Vacancy | None
    """Why it has no sale."""
    text: str


class OperatorStory(BaseModel, frozen=True):
    """An operator that bid. Under `by_operator = false`, each UAV is one."""

    name: str
    uavs: list[str]
    """Those that bid."""
    won: list[str]
    welfare_without: float
    """The greatest W without all its UAVs."""
    text: str


class BatchStory(BaseModel, frozen=True):
    token: int
    holder: str
    stations: list[str]
    bidders: int
    welfare: float | None
    """W, the sum of the winners' surpluses. None if the holder gave no result."""
    lots: list[LotStory]
    operators: list[OperatorStory]
    """Empty if the holder's result is not what the bids give."""
    text: str


class Section(BaseModel, frozen=True):
    title: str
    lines: list[str]


class Story(BaseModel, frozen=True):
    round: str
    station: str
    mechanism: str
    seq: int
    """The position of the request in the trace."""
    time_s: float
    headline: str
    wait: Wait | None
    request: Request
    replies: list[Bid]
    """The best first. In a large fleet, only the best and those that had an award."""
    reply_count: int
    silent: list[Silence]
    """The nearest first. In a large fleet, only the nearest."""
    silent_counts: dict[Reason, int]
    """Over all the silent UAVs, listed or not."""
    winner: str | None
    unmet: str | None
    """Why the round hired nobody, if it did not."""
    contract: ContractRow | None
    sections: list[Section]
    """All of the above in sentences, in the order to read them."""
    batch: Annotated[BatchStory | None, OMITTED_IF_NONE] = None
    """Under `batch`, the auction in which this round was a lot."""

    def __str__(self) -> str:
        rows = [self.headline]
        for section in self.sections:
            rows += ["", section.title, *(f"  {line}" for line in section.lines)]
        return "\n".join(rows)
