"""The query strings that the routes accept."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.catalog import BODIES
from skylease_protocol.fields import Amount, Name
from skylease_protocol.names import NAME_PATTERN


def _known(name: str) -> str:
    if name not in BODIES:
        raise ValueError("not a type of message")
    return name


Position = Annotated[int, Field(ge=0, lt=2**62)]
RoundId = Annotated[str, Field(pattern=f"^{NAME_PATTERN}:[0-9]{{1,18}}$")]
_Commas = BeforeValidator(lambda text: text.split(","))


class Query(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    pass


class SceneQuery(Query, frozen=True):
    t: Amount
    ahead: Amount = 0.0


class PagedQuery(Query, frozen=True):
    t: Amount = 0.0
    at: Position | None = None
    """Many messages may share a time, so paging goes by position."""
    agent: Name | None = None

    def anchor(self, trace: Trace) -> int:
        return trace.seq_at(self.t) if self.at is None else self.at


class MessagesQuery(PagedQuery, frozen=True):
    types: Annotated[frozenset[Annotated[str, AfterValidator(_known)]], _Commas] = frozenset(BODIES)
    round: RoundId | None = None


class RoundsQuery(PagedQuery, frozen=True):
    hired: bool = False


class RoundQuery(Query, frozen=True):
    round: RoundId


class MessageQuery(Query, frozen=True):
    seq: Position


class SeriesQuery(Query, frozen=True):
    station: Name | None = None


class BatchQuery(Query, frozen=True):
    ids: Annotated[tuple[Position, ...], _Commas, Field(max_length=200)]
