"""An operator's state machine, of which each of its UAVs runs a copy.

One UAV is the coordinator. On a request, each UAV discloses the truth to it. It waits until it has
heard them all, or for `reply_s`, asks the `Operator`, and instructs each what to claim.

The coordinator is elected by the bully algorithm. A UAV that goes without an instruction becomes
one, a coordinator says so at each tender, and everyone follows the lowest number. So a coordinator
that dies costs its operator one tender.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from random import Random
from types import MappingProxyType

from skylease_agents.machine import Actions, Event, Send, Timer, Wake
from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_agents.operators.strategies import Operator, Tender
from skylease_agents.strategies import Strategy
from skylease_protocol.codec import Message
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.operator import (
    Coordinator,
    Disclosure,
    Instruction,
    Opportunity,
    StatedClaim,
)
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import number_of
from skylease_protocol.world import Craft, Ownership, Rules

_TIMER = "tender "

OperatorMaker = Callable[[Rules, Random], Operator]


class Instructed(Strategy):
    """The strategy of an operator's UAV: claim as told, and keep the payoffs to pass on."""

    def __init__(self, rules: Rules, random: Random) -> None:
        super().__init__(rules, random)
        self.claims: dict[str, StatedClaim] = {}
        self.payoffs: dict[str, float] = {}

    def claim(self, round_id: str, request: Request, truth: Claim) -> Claim | None:
        return Claim(**vars(self.claims[round_id])) if round_id in self.claims else None

    def learn(self, round_id: str, payoff: float) -> None:
        self.payoffs[round_id] = payoff


@dataclass(frozen=True)
class _Pending:
    disclosure: Disclosure
    made_s: float
    bid: Callable[[float], Actions]


class OperatorMachine:
    def __init__(self, welcome: Welcome, mechanism: Mechanism, make: OperatorMaker) -> None:
        setup, rules = welcome.uav, welcome.rules
        assert setup is not None
        assert setup.operator is not None
        self._name, self._fleet = welcome.name, rules.uavs_of(rules.operator_of(welcome.name))
        self._mechanism, self._rules = mechanism, rules
        own = own_rules(rules, welcome.name, setup.craft)
        self._operator = make(own, Random(setup.operator.seed))
        self.strategy = Instructed(rules, Random(setup.seed))
        self._coordinator = self._fleet[0]
        self._pending: dict[str, _Pending] = {}
        """Its own disclosures that await an instruction, by tender."""
        self._heard: dict[str, dict[str, Disclosure]] = {}
        """As the coordinator: the disclosures for each tender that is open, by UAV."""

    def consult(
        self,
        tender: str,
        course: Telemetry,
        truths: dict[str, tuple[Request, Claim]],
        bid: Callable[[float], Actions],
        now_s: float,
    ) -> Actions:
        """Disclose these truths. `bid` is called with the time, once `strategy` has its claims."""
        for key, pending in list(self._pending.items()):
            if now_s >= pending.made_s + self._rules.bidding_s:
                del self._pending[key]
                self._coordinator = self._name
        if tender in self._pending:
            return
        opportunities = tuple(
            Opportunity(round=round_id, request=request, truth=_stated(truth))
            for round_id, (request, truth) in truths.items()
        )
        payoffs, self.strategy.payoffs = self.strategy.payoffs, {}
        disclosure = Disclosure(
            tender=tender, course=course, opportunities=opportunities, payoffs=payoffs
        )
        if opportunities:
            self._pending[tender] = _Pending(disclosure, now_s, bid)
        if self._coordinator != self._name:
            yield Send(disclosure, self._coordinator)
            return
        for uav in self._fleet[self._fleet.index(self._name) + 1 :]:
            yield Send(Coordinator(), uav)
        yield from self._collect(self._name, disclosure, now_s)

    def forget(self) -> None:
        """What the UAV has disclosed is no longer true."""
        self._pending.clear()

    def handle(self, event: Event, now_s: float) -> Actions:
        match event:
            case Message(sender=sender) if sender not in self._fleet:
                pass
            case Message(body=Disclosure() as disclosure):
                yield from self._collect(event.sender, disclosure, now_s)
            case Message(body=Instruction() as instruction):
                yield from self._obey(instruction, now_s)
            case Message(body=Coordinator()):
                yield from self._follow(event.sender)
            case Timer(name=name) if name.startswith(_TIMER):
                yield from self._decide(name.removeprefix(_TIMER), now_s)

    def _follow(self, uav: str) -> Actions:
        if self._fleet.index(uav) < self._fleet.index(self._coordinator):
            self._coordinator = uav
            self._heard.clear()
            for pending in self._pending.values():
                yield Send(pending.disclosure, uav)

    def _collect(self, uav: str, disclosure: Disclosure, now_s: float) -> Actions:
        if self._coordinator != self._name:
            return
        if (tender := disclosure.tender) not in self._heard:
            self._heard[tender] = {}
            yield Wake(_TIMER + tender, now_s + self._rules.timeouts.reply_s)
        if uav not in self._heard[tender]:
            self._heard[tender][uav] = disclosure
            for round_id, payoff in disclosure.payoffs.items():
                self._operator.learn(uav, round_id, payoff)
        if len(self._heard[tender]) == len(self._fleet):
            yield Wake(_TIMER + tender, now_s)

    def _decide(self, key: str, now_s: float) -> Actions:
        """Nothing changes until the operator has answered, so a learner's seat can halt there."""
        heard = self._heard.get(key, {})
        heard = {uav: heard[uav] for uav in self._fleet if uav in heard}
        tender = tender_of(heard, self._mechanism, now_s)
        chosen = self._operator.claims(tender) if tender.truths else {}
        self._heard.pop(key, None)
        claims: dict[str, dict[str, StatedClaim]] = {uav: {} for uav, _ in tender.truths}
        for (uav, round_id), claim in chosen.items():
            claims[uav][round_id] = _stated(claim)
        for uav, own in claims.items():
            instruction = Instruction(tender=key, claims=own)
            if uav == self._name:
                yield from self._obey(instruction, now_s)
            else:
                yield Send(instruction, uav)

    def _obey(self, instruction: Instruction, now_s: float) -> Actions:
        if pending := self._pending.pop(instruction.tender, None):
            self.strategy.claims = instruction.claims
            yield from pending.bid(now_s)


def own_rules(rules: Rules, uav: str, craft: Craft) -> Rules:
    """As a UAV's operator sees them. The UAVs before its own are counted, but have no owner."""
    fleet = rules.uavs_of(operator := rules.operator_of(uav))
    before = Ownership(name="", uavs=number_of(fleet[0]) - 1)
    own = Ownership(name=operator, uavs=len(fleet))
    return rules.model_copy(update={"fleet": (craft,), "operators": (before, own)})


def tender_of(heard: Mapping[str, Disclosure], mechanism: Mechanism, now_s: float) -> Tender:
    """`heard` is by UAV. The truths are read-only, since claims are checked against them."""
    pairs = [(uav, each) for uav in heard for each in heard[uav].opportunities]
    truths = {(uav, each.round): Claim(**vars(each.truth)) for uav, each in pairs}
    return Tender(
        now_s=now_s,
        requests={each.round: each.request for _, each in pairs},
        fleet={uav: disclosure.course for uav, disclosure in heard.items()},
        truths=MappingProxyType(truths),
        _mechanism=mechanism,
    )


def _stated(claim: Claim) -> StatedClaim:
    return StatedClaim(**asdict(claim))
