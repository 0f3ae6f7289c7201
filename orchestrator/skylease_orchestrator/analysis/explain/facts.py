"""What the trace holds about one round. Every query here goes through an index."""

from functools import cached_property
from typing import NamedTuple, TypeVar

from skylease_agents.mechanisms.base import Claim, Mechanism, terms_of
from skylease_agents.true_claims import claim_of_length, true_claim
from skylease_models.flight.sortie import NoFlightError
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain.auction import auction_of
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_orchestrator.trace import queries, tenders
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_orchestrator.trace.selection import check_round
from skylease_protocol.fields import Body
from skylease_protocol.messages.hiring import Reply, Request, Tally, Unmet
from skylease_protocol.messages.observation import Dropped, Telemetry
from skylease_protocol.messages.operator import Coordinator
from skylease_protocol.names import station_of

MOST_LISTED = 20
"""Of the replies, and of the silent UAVs. The rest are counted."""

# In wall time. A live bus reports what it has refused once a second.
_DROPS_TOLD_WITHIN_S = 2.0

_Body = TypeVar("_Body", bound=Body)


class Sighting(NamedTuple):
    """A UAV as observers knew it."""

    course: Telemetry
    round: str | None
    truth: Claim | NoFlightError
    """With depots, the error says what rules the sortie out."""


class RoundFacts:
    def __init__(self, trace: Trace, round_id: str, plugins: Plugins) -> None:
        check_round(trace, round_id)
        self.trace, self.round, self.station = trace, round_id, station_of(round_id)
        self.rules = trace.header.rules
        self.terms = terms_of(self.rules)
        self._entries = list(trace.entries(round=round_id))
        if not (asked := self.all(Request)):
            raise InputError(f"round {round_id} has no request in the trace; try --messages")
        self.opened, self.request = asked[0]
        self.unmet = self.first(Unmet)
        self.contracts = Contracts(trace)
        self.contract = self.contracts.of(round_id)
        self.mechanism: Mechanism | None
        """None if it is a user's own, which has not been allowed."""
        try:
            self.mechanism = plugins.mechanism(self.rules.mechanism)(self.rules)
        except NotAllowedError:
            self.mechanism = None
        self.auction = auction = auction_of(trace, self.opened, self.request, self.mechanism)
        self.asked = (auction and auction.messages.broadcast) or self.opened
        """What the UAVs were sent: the request, or a lot's batch."""
        self.is_broadcast = self.rules.batch is None or self.asked is not self.opened
        self.replies: dict[str, tuple[Entry, Reply]] = {}
        for entry, reply in self.all(Reply):
            self.replies.setdefault(entry.message.sender, (entry, reply))
        for uav, (entry, bids) in auction.sent.items() if auction else ():
            if round_id in bids:
                self.replies[uav] = entry, bids[round_id]
        self.tally = auction.clearing if auction else self.first(Tally)
        """It lists the UAVs that were heard in time."""

    def all(self, kind: type[_Body]) -> list[tuple[Entry, _Body]]:
        return [(e, e.message.body) for e in self._entries if isinstance(e.message.body, kind)]

    def first(self, kind: type[_Body]) -> _Body | None:
        return next((body for _, body in self.all(kind)), None)

    def faults(self, entry: Entry) -> dict[str, str]:
        """The first thing that the scenario did to a message, by receiver."""
        return {
            agent: fault.kind
            for fault in reversed(queries.faults_on(self.trace, entry.seq))
            if fault.kind != "duplicate"
            for agent in fault.agents
        }

    def is_lost(self, entry: Entry) -> bool:
        """Whether the scenario kept a message from its one receiver."""
        return self.faults(entry).get(entry.message.to) in ("loss", "partition", "crash")

    @cached_property
    def consultations(self) -> list[Entry]:
        return tenders.consultations(self.trace, self.asked)

    def hearing(self, uav: str, otherwise: Entry) -> Entry:
        """What a UAV sent on being asked. One that consults its operator bids only later."""
        if not self.rules.operators:
            return otherwise
        signs = [entry for entry in self.consultations if entry.message.sender == uav]
        upto = self.trace.seq_at(self.asked.time_s + self.rules.timeouts.reply_s)
        calls = self.trace.bodies(Coordinator, sender=uav, after=self.asked.seq, upto=upto, limit=1)
        signs += [entry for entry, _ in calls]
        return min(signs, key=lambda entry: entry.seq, default=otherwise)

    @cached_property
    def drops(self) -> list[Dropped]:
        """What the bus refused while replies were due."""
        header, late_s = self.trace.header, 0.0
        if header.runner == "live":
            late_s = _DROPS_TOLD_WITHIN_S * header.settings.speed
        upto = self.trace.seq_at(self.asked.time_s + self.rules.bidding_s + late_s)
        return [drop for _, drop in self.trace.bodies(Dropped, after=self.asked.seq, upto=upto)]

    def outage(self, agent: str, time_s: float, for_s: float = 0.0) -> str | None:
        """The crash or pause that the scenario had this agent in, in words."""
        for outage in self.trace.header.settings.faults.outages:
            if outage.agent == agent and outage.start_s - for_s <= time_s < outage.end_s:
                state = "paused" if outage.kind == "pause" else "down"
                return f"{state} from {outage.start_s:,.0f} s to {outage.end_s:,.0f} s"
        return None

    def outage_in_bidding(self, agent: str) -> str | None:
        return self.outage(agent, self.asked.time_s, self.rules.bidding_s)

    def sighting(
        self, uav: str, when: Entry, request: Request | None = None, length_s: float | None = None
    ) -> Sighting | None:
        """The UAV as this message was sent, toward the round's request or another lot's.

        With a length, its truth is for that contract, whether or not its battery allows it.
        """
        latest = self.trace.bodies(Telemetry, sender=uav, upto=when.seq, newest_first=True, limit=1)
        for entry, course in latest:
            setup = self.contracts.setup(uav)
            case = course, setup, self.rules, request or self.request, when.message.sent_s
            try:
                truth = claim_of_length(*case, length_s) if length_s else true_claim(*case)
            except NoFlightError as error:
                return Sighting(course, entry.message.round, error)
            return Sighting(course, entry.message.round, truth)
        return None
