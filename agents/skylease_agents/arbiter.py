"""The arbiter of a run with depots: it clears sorties and books chargers, first come, first served.

A clearance is whole, with the way home, so a UAV is safe whatever it then fails to hear. The
arbiter cannot know whether its answer arrived. So it keeps both the old clearance and the new one
clear of others, until the UAV says which it follows.
"""

from math import ceil, dist

from skylease_agents.machine import Actions, Event, Save, Saved, Send, Start
from skylease_agents.wire.flight import Operation, cleared_legs, legs_of, longest_sortie_s
from skylease_models.flight.charging import ChargerBookings
from skylease_models.flight.deconfliction import Deconfliction
from skylease_models.flight.depots import PAD_RANGE_M
from skylease_models.flight.model import FlightModel
from skylease_models.flight.separation import Reservations
from skylease_models.flight.sortie import (
    IN_THE_AIR,
    Legs,
    NoFlightError,
    SortieLeg,
    cut_at,
    energy_j,
    position_m,
    rest_from,
)
from skylease_protocol.codec import Message
from skylease_protocol.fields import Model
from skylease_protocol.messages.flight import (
    LONGEST_DELAY_S,
    Clearance,
    ClearedService,
    Commit,
    Denial,
    Intent,
    Obstruction,
)
from skylease_protocol.messages.session import Welcome

KEY = "arbiter"
"""Each key that it saves begins with this."""

# A UAV is put on a charger only if it will be full within this many recharges. Others are told
# when to ask again. That bounds what an arbiter that lost its disk can have forgotten.
_RECHARGES_AHEAD = 3
_ROUNDING = 1e-8


class ArbiterState(Model):
    quiet_until_s: float = 0.0
    """An arbiter that has lost its memory clears nothing until the flights it forgot are over."""
    depots: tuple[ChargerBookings, ...]


class UavRecord(Model):
    number: int = 0
    """That of the UAV's latest intent."""
    answer: Clearance | Denial | None = None
    held: tuple[Clearance, ...] = ()
    """Those that the UAV may be following."""


class Arbiter:
    def __init__(self, welcome: Welcome, saved: Saved) -> None:
        assert welcome.rules.flight is not None
        self._rules, self._flight = welcome.rules, welcome.rules.flight
        self._forgot = welcome.life > 1 and not saved
        self._booking_ahead_s = _RECHARGES_AHEAD * max(c.recharge_s for c in self._rules.fleet)
        self._state = ArbiterState(
            depots=tuple(
                ChargerBookings((0.0,) * depot.chargers, (0.0,) * depot.spare_batteries)
                for depot in self._flight.depots
            )
        )
        self._records: dict[str, UavRecord] = {}
        self._reservations = Reservations(self._flight.separation_m)
        for key, value in saved.items():
            if key == KEY:
                self._state = ArbiterState.model_validate_json(value)
            else:
                self._keep(key.removeprefix(f"{KEY} "), UavRecord.model_validate_json(value))

    def handle(self, event: Event, now_s: float) -> Actions:
        match event:
            case Message(body=Intent() as intent):
                yield from self._on_intent(event, intent, now_s)
            case Message(body=Commit() as commit):
                if commit.number >= (record := self._record(event.sender)).number:
                    yield self._keep(event.sender, _narrowed(record, commit))
            case Start():
                if self._forgot:
                    self._state = self._assuming_the_worst(now_s)
                yield Save(KEY, self._state)

    def _on_intent(self, message: Message, intent: Intent, now_s: float) -> Actions:
        uav, record = message.sender, self._record(message.sender)
        if intent.goal == "quote":
            yield Send(self._answer(message, intent, record, now_s), uav, message.round)
            return
        if intent.number > record.number:
            record, before = _narrowed(record, intent), self._state
            answer = self._answer(message, intent, record, now_s)
            held = (*record.held, answer) if isinstance(answer, Clearance) else record.held
            yield self._keep(
                uav, record := UavRecord(number=intent.number, answer=answer, held=held)
            )
            if self._state is not before:
                yield Save(KEY, self._state)
        if record.answer and record.answer.number == intent.number:
            yield Send(record.answer, uav, message.round)

    def _answer(
        self, message: Message, intent: Intent, record: UavRecord, now_s: float
    ) -> Clearance | Denial:
        if flaw := self._flaw(intent, now_s):
            return _denial(intent, "unavailable", flaw)
        held = next((each for each in record.held if each.number == intent.following), None)
        old = legs_of(held.legs) if held else []
        # Once its clearance has run out, a UAV rests on its pad.
        rests_s, pad_m = old[-1].end_s if old else 0.0, intent.pad_m
        old.append(SortieLeg("ground", rests_s, max(rests_s, intent.from_s), pad_m, pad_m, 0.0))
        if intent.goal == "charge":
            return self._turnaround(intent, old, now_s)
        if now_s < (quiet_until_s := self._state.quiet_until_s):
            why = "the arbiter lost its disk, and waits for the flights that it forgot to end"
            return _denial(intent, "unavailable", why, quiet_until_s)
        self._reservations.forget_before(now_s - self._rules.timeouts.patience_s)  # Clocks differ.
        try:
            return self._flight_for(message, intent, old, now_s)
        except NoFlightError as error:
            return _denial(intent, error.cause, str(error))

    def _flaw(self, intent: Intent, now_s: float) -> str | None:
        if intent.craft >= len(self._rules.fleet) or intent.depot >= len(self._flight.depots):
            return "the run has no such craft or depot"
        if intent.goal in ("quote", "serve") and intent.service_point_m is None:
            return "it names no service point"
        if intent.power_w > self._rules.fleet[intent.craft].max_power_w * (1 + _ROUNDING):
            return "the power is over its limit"
        if intent.length_s and not (self._rules.batch and intent.length_s <= self._rules.longest_s):
            return "the run has no contract of that length"
        away_m = dist(intent.pad_m[:2], self._flight.depots[intent.depot].position_m)
        if intent.pad_m[2] or away_m > PAD_RANGE_M * (1 + _ROUNDING):
            return "its pad is not on the ground at its depot"
        timeouts = self._rules.timeouts
        if intent.from_s > now_s + timeouts.reply_s + timeouts.report_s + timeouts.patience_s:
            return "it asks too far ahead"
        return None

    def _flight_for(self, message: Message, intent: Intent, old: Legs, now_s: float) -> Clearance:
        from_s, craft = intent.from_s, self._rules.fleet[intent.craft]
        operation = Operation(craft, intent.pad_m, self._rules)
        others = Reservations(0.0) if intent.goal == "quote" else self._reservations
        planner = Deconfliction(operation.model, others, message.sender, intent.pad_m)
        start_m, service, transmit_j = position_m(old, from_s), None, 0.0
        if intent.goal == "home":
            new = min(planner.homeward(start_m, from_s), rest_from(old, from_s), key=operation.cost)
        else:
            new, service, transmit_j = self._service(intent, old, operation, planner)
        spare_j = intent.battery_j - operation.reserve_j - energy_j(new) - transmit_j
        if spare_j < -_ROUNDING * craft.battery_j:
            raise NoFlightError("battery", f"it would land {-spare_j:,.0f} J under its reserve")
        if new and new[-1].end_s > now_s + longest_sortie_s(self._rules):
            raise NoFlightError("no_route", "the flight would take too long")
        before = [leg for leg in cut_at(old, from_s) if leg.end_s > message.sent_s]
        return Clearance(
            number=intent.number,
            legs=cleared_legs(before + new),
            added_cost=operation.cost(new) - operation.cost(old, from_s),
            service=service,
        )

    def _service(
        self, intent: Intent, old: Legs, operation: Operation, planner: Deconfliction
    ) -> tuple[Legs, ClearedService, float]:
        """The legs of a contract, its terms, and the energy that the UAV will transmit."""
        assert intent.service_point_m is not None
        from_s, point_m = intent.from_s, intent.service_point_m
        contract_s = intent.length_s or self._rules.service_s
        bid_s = from_s if intent.bid_s is None else min(intent.bid_s, from_s)
        as_bid = operation.estimate(position_m(old, bid_s), point_m, bid_s, contract_s)
        if as_bid.travel_s >= contract_s:
            raise NoFlightError("no_route", "the contract would be over before it arrived")
        sortie = planner.sortie(
            position_m(old, from_s), point_m, from_s, as_bid.travel_s, contract_s
        )
        start_s = max(from_s, sortie.arrives_s - as_bid.travel_s)
        if start_s > from_s + LONGEST_DELAY_S:
            raise NoFlightError("traffic", "other UAVs would hold it up for too long")
        planned_cost = as_bid.cost + operation.craft.energy_price * intent.power_w * (
            contract_s - as_bid.travel_s
        )
        service = ClearedService(
            start_s=start_s, arrives_s=sortie.arrives_s, planned_cost=planned_cost
        )
        return sortie.legs, service, intent.power_w * (start_s + contract_s - sortie.arrives_s)

    def _turnaround(self, intent: Intent, old: Legs, now_s: float) -> Clearance | Denial:
        from_s, pad_m = intent.from_s, intent.pad_m
        if any(leg.phase in IN_THE_AIR and leg.end_s > from_s for leg in old):
            return _denial(intent, "unavailable", "it has not landed")
        depot, bookings = self._flight.depots[intent.depot], self._state.depots[intent.depot]
        battery = FlightModel(self._rules.fleet[intent.craft]).battery
        charger_w = battery.charging_w(0.0)
        fill_s = max(0.0, battery.time_to_fill_s(max(0.0, intent.battery_j), charger_w))
        if (turn := bookings.soonest(from_s, fill_s, depot.swap_s)) is None:
            return _denial(intent, "no_charger", "its depot has no charger and no spare battery")
        if turn.start_s > from_s and turn.end_s > now_s + self._booking_ahead_s + depot.swap_s:
            retry_s = turn.end_s - self._booking_ahead_s
            return _denial(intent, "no_charger", "every charger is booked far ahead", retry_s)
        depots = list(self._state.depots)
        depots[intent.depot] = bookings.after(turn, fill_s)
        self._state = self._state.model_copy(update={"depots": tuple(depots)})
        draw_w = -charger_w if turn.kind == "charge" else 0.0
        legs = [
            SortieLeg("queue", from_s, turn.start_s, pad_m, pad_m, 0.0),
            SortieLeg(turn.kind, turn.start_s, turn.end_s, pad_m, pad_m, draw_w),
        ]
        return Clearance(number=intent.number, legs=cleared_legs(legs[turn.start_s == from_s :]))

    def _assuming_the_worst(self, now_s: float) -> ArbiterState:
        """The air and the chargers were booked as far ahead as can be, and each spare used."""
        depots = []
        for depot in self._flight.depots:
            rounds = ceil(depot.spare_batteries / depot.chargers) if depot.chargers else 0
            free_s = now_s + depot.swap_s + self._booking_ahead_s * (1 + rounds / _RECHARGES_AHEAD)
            spares = depot.spare_batteries if depot.chargers else 0
            depots.append(ChargerBookings((free_s,) * depot.chargers, (free_s,) * spares))
        quiet_until_s = now_s + longest_sortie_s(self._rules)
        return ArbiterState(quiet_until_s=quiet_until_s, depots=tuple(depots))

    def _record(self, uav: str) -> UavRecord:
        return self._records.get(uav) or UavRecord()

    def _keep(self, uav: str, record: UavRecord) -> Save:
        self._records[uav] = record
        self._reservations.hold(uav, (leg for each in record.held for leg in legs_of(each.legs)))
        return Save(f"{KEY} {uav}", record)


def _narrowed(record: UavRecord, word: Intent | Commit) -> UavRecord:
    """Only the clearance that the UAV says it follows is still held."""
    held = tuple(each for each in record.held if each.number == word.following)
    return UavRecord(number=word.number, held=held)


def _denial(intent: Intent, cause: Obstruction, why: str, retry_s: float | None = None) -> Denial:
    return Denial(number=intent.number, cause=cause, reason=why, retry_s=retry_s)
