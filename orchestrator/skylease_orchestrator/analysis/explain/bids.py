"""Each reply, and why it won or lost."""

from math import inf

from skylease_agents.mechanisms.base import Claim
from skylease_agents.mechanisms.contract import Contract
from skylease_agents.mechanisms.event_driven import Closest, MaxEnergy
from skylease_models.market.contract import travel_time_s
from skylease_orchestrator import units
from skylease_orchestrator.analysis.explain.auction import RecordedAuction
from skylease_orchestrator.analysis.explain.batch_lies import BatchLies
from skylease_orchestrator.analysis.explain.facts import MOST_LISTED, RoundFacts
from skylease_orchestrator.analysis.explain.lies import Lies
from skylease_orchestrator.analysis.explain.model import Bid, Verdict
from skylease_orchestrator.analysis.text import content
from skylease_protocol.messages.hiring import Accept, Award, Cancel, Decline


class Verdicts:
    def __init__(self, facts: RoundFacts) -> None:
        self._facts, self._sent = facts, facts.replies
        heard = facts.tally.heard if facts.tally else self._sent
        self._heard = {uav: self._sent[uav][1] for uav in heard if uav in self._sent}
        self.awards = {award.uav: award for _, award in facts.all(Award)}
        self._declines = {e.message.sender: body.reason for e, body in facts.all(Decline)}
        self._accepted = {entry.message.sender for entry, _ in facts.all(Accept)}
        self._cancelled = {entry.message.to for entry, _ in facts.all(Cancel)}
        self._winner = facts.contract.uav if facts.contract else None
        mechanism = facts.mechanism
        self._offers = dict(mechanism.rank(facts.request, self._heard)) if mechanism else {}
        self._ranks = {uav: rank for rank, uav in enumerate(self._offers, start=1)}
        awarded = {uav: award.rank for uav, award in self.awards.items()}
        self._lies: Lies | BatchLies
        if facts.auction:  # Its awards all have rank 1, though the best bid may win another lot.
            self._ranks, self._lies = awarded | self._ranks, BatchLies(facts, facts.auction)
        else:
            self._ranks |= awarded
            refused = self.awards.keys() - {self._winner}
            self._lies = Lies(facts, self._heard, list(self._offers), refused, self._truth)

    def __len__(self) -> int:
        return len(self._sent)

    def best(self) -> list[Bid]:
        order = sorted(self._sent, key=lambda uav: self._ranks.get(uav, inf))
        return [self._bid(u) for n, u in enumerate(order) if n < MOST_LISTED or u in self.awards]

    def _bid(self, uav: str) -> Bid:
        entry, reply = self._sent[uav]
        truth, claimed_s = self._truth(uav), self._claimed_s(uav)
        verdict, why = self._verdict(uav)
        flight = f"a flight of {units.seconds(claimed_s)}"
        if truth and units.seconds(truth.travel_s) != units.seconds(claimed_s):
            flight += f" (truly {units.seconds(truth.travel_s)})"
        terms = content(reply, "theta", "power_w", "price", "battery_j", "extra")
        if self._facts.auction:
            terms = content(reply, "price", "length_s")
        return Bid(
            uav=uav,
            seq=entry.seq,
            reply=reply,
            rank=self._ranks.get(uav),
            claimed_travel_s=claimed_s,
            true_travel_s=truth.travel_s if truth else None,
            verdict=verdict,
            lie=self._lies.of(uav),
            text=f"{uav} bid {terms}, claiming {flight}. {why}.",
        )

    def _truth(self, uav: str) -> Claim | None:
        facts = self._facts
        if seen := facts.sighting(uav, facts.hearing(uav, self._sent[uav][0])):
            return seen.truth if isinstance(seen.truth, Claim) else None
        if facts.rules.flight:  # An arrival does not show what the rest of a sortie costs.
            return None
        if facts.contract and uav == self._winner and facts.contract.travel_s is not None:
            craft, stated_j = facts.contracts.craft(uav), self._sent[uav][1].battery_j
            return Claim.of(craft, facts.contract.travel_s, stated_j or craft.battery_j)
        return None

    def _claimed_s(self, uav: str) -> float:
        if terms := self.awards.get(uav) or self._offers.get(uav):
            return terms.travel_s
        reply, facts = self._sent[uav][1], self._facts
        if reply.travel_s is not None:
            return reply.travel_s
        return round(travel_time_s(facts.request.demand_bits, reply.theta, facts.terms), 9) + 0.0

    def _verdict(self, uav: str) -> tuple[Verdict, str]:
        facts, (entry, reply) = self._facts, self._sent[uav]
        if uav in self.awards:
            return self._answer(uav)
        collector = "holder" if facts.auction else "station"
        if facts.tally is None:
            return "undecided", f"The {collector} has not ranked the replies"
        if uav not in self._heard:
            if facts.is_lost(entry):
                return "lost", "The network lost the reply"
            if outage := facts.outage(uav, facts.asked.time_s):
                return "late", f"The reply was late, since the UAV was {outage}"
            return "late", f"The reply did not reach the {collector} while it was collecting"
        if uav in (facts.request.barred or ()):
            return "invalid", "It was barred, having just won this part and not taken it"
        if facts.mechanism and (objection := facts.mechanism.objection(facts.request, reply)):
            return "invalid", f"It was not valid: {objection}"
        if facts.auction:
            return self._in_batch(uav, facts.auction)
        if not self.awards and facts.unmet and facts.unmet.cause == "no_valid_reply":
            return "invalid", "The mechanism found it not valid"
        if not self.awards:
            return "undecided", "The station has made no award"
        return "outranked", self._outranked(uav, self._winner or list(self.awards)[-1])

    def _in_batch(self, uav: str, auction: RecordedAuction) -> tuple[Verdict, str]:
        """For a valid bid that had no award."""
        facts, ranked = self._facts, f"It ranked {self._ranks[uav]}"
        if (lot := auction.lot_of.get(uav)) == facts.round:
            return "undecided", f"{ranked} and had the lot, but the station made no award"
        if lot:
            return "won_another", f"{ranked}, and went to {lot} instead"
        if winner := auction.winners.get(facts.round):
            return "outranked", self._outranked(uav, winner.uav)
        return "undecided", f"{ranked}, and the holder passed it over"

    def _answer(self, uav: str) -> tuple[Verdict, str]:
        ranked = f"It ranked {self._ranks[uav]}"
        if uav == self._winner:
            return "won", f"{ranked}, and won"
        if uav in self._declines:
            return "declined", f"{ranked}, and declined the award: {self._declines[uav]}"
        if uav not in self._cancelled:
            return "undecided", f"{ranked}, and the trace has no end to its award"
        if uav in self._accepted:
            return "no_answer", f"{ranked} and accepted, but the station did not hear it in time"
        return "no_answer", f"{ranked}, but did not answer the award, which was cancelled"

    def _outranked(self, uav: str, better: str) -> str:
        mechanism, request = self._facts.mechanism, self._facts.request
        if mechanism is None or better not in self._heard:
            return f"The mechanism preferred {better}"
        ours, theirs = (mechanism.score(request, self._heard[name]) for name in (uav, better))
        if ours == theirs:
            why = f"it tied with {better}" + ", and names break ties" * (not self._facts.auction)
        elif ours > theirs:
            why = f"it should have beaten {better}, which `trace check` will report"
        elif type(mechanism) is MaxEnergy:
            why = f"{better} had {units.joules(theirs - ours)} more in its battery"
        elif isinstance(mechanism, Contract | Closest):
            lead_s = self._claimed_s(uav) - self._claimed_s(better)
            why = f"{better} claimed to be {units.seconds(lead_s)} nearer"
        elif self._facts.rules.flight:  # Neighbouring pads differ by less than a cent.
            why = f"it scored {units.money(ours)}, {units.fine_money(theirs - ours)} under {better}"
        else:
            why = f"it scored {units.money(ours)}, and {better} {units.money(theirs)}"
        return f"It ranked {self._ranks[uav]}: {why}"
