"""The UAV of uav.py in a run with depots, where it flies only what the arbiter has cleared.

It needs no map and no model of flight: it bids from the arbiter's quote. It bids only from its pad,
and charges whenever its battery is under nine tenths. In a run with no depot it is uav.py.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from uav import Job, Map, Uav, bid, length_for, log, main

CHARGE_BELOW = 0.9
PLANNED_SHARE = 0.8  # Of its spare energy, in a batch. The rest is for climbs, wind and detours.
OUTWARD = "takeoff", "cruise", "hover"
IN_THE_AIR = *OUTWARD, "return", "landing"
ROUNDING_S = 1e-6


@dataclass
class Question:
    """An intent that awaits its answer. There is one at a time, besides any quotes."""

    intent: Map
    round: str | None
    due_s: float


class DepotUav(Uav):
    def __init__(self, welcome: Map, send: Callable[[str, str, Map, str | None], None]) -> None:
        super().__init__(welcome, send)
        setup = welcome["uav"]
        self.pad_m, self.depot = setup["position_m"], setup["depot"]
        self.number = self.following = 0
        self.legs: list[Map] = []
        self.question: Question | None = None
        self.quotes: dict[int, tuple[str, Map, float]] = {}  # A round, its request, when asked.
        self.offers: dict[str, Map] = {}  # For each bid, what an intent to serve must say of it.
        self.lead_s = self.first_lead_s = 2 * self.timeouts["reply_s"]
        self.costs: Map = {}
        self.held: tuple[str, float] | None = None  # A last report that is unsent, and until when.
        self.charge_at_s = 0.0

    def attend(self, message: Map, now_s: float) -> None:
        if "phase" not in self.course:
            self.take_leg(now_s)
        if message.get("type") in ("clearance", "denial"):
            self.advance(now_s)
            self.on_answer(message["body"], now_s)
        super().attend(message, now_s)

    def hear(self, kind: str, round_id: str, body: Map, now_s: float) -> None:
        if kind == "cancel":
            self.offers.pop(round_id, None)
            if self.asks_to("serve") and self.question and self.question.round == round_id:
                self.commit()
        if kind in ("cancel", "settle"):  # The last report is due even so, and cannot be held.
            if self.job and self.job.round == round_id:
                self.finish(self.job, now_s)
            if self.held and self.held[0] == round_id:
                self.send_last_report(0, now_s)
                self.advance(now_s)
        super().hear(kind, round_id, body, now_s)

    def on_request(self, round_id: str, request: Map, now_s: float) -> None:
        point_m = request["service_point_m"]
        if (straight_s := self.travel_s(point_m)) > request["kappa"] * self.rules["service_s"]:
            return
        if self.is_current(request, now_s) and self.is_free() and round_id not in self.offers:
            planned_j = PLANNED_SHARE * self.spare_j() - self.craft["propulsion_w"] * straight_s
            length = length_for(request, self.craft, straight_s, planned_j)
            intent = self.intent("quote", now_s, service_point_m=point_m, **length)
            self.tell_arbiter(intent, round_id)
            self.quotes = {n: q for n, q in self.quotes.items() if now_s < q[1]["expires_s"]}
            self.quotes[self.number] = round_id, request | length, now_s

    def on_quote(self, quote: Map, now_s: float) -> None:
        round_id, request, asked_s = self.quotes.pop(quote["number"])
        if "legs" not in quote or round_id in self.offers:
            return
        travel_s = quote["service"]["arrives_s"] - asked_s
        in_reach = travel_s <= request["kappa"] * self.rules["service_s"]
        sortie = energy_j(quote["legs"], asked_s), quote["service"]["planned_cost"]
        reply = in_reach and bid(request, self.rules, self.craft, travel_s, self.spare_j(), sortie)
        if reply and self.is_current(request, now_s) and self.is_free():
            terms = {key: request[key] for key in ("service_point_m", "length_s") if key in request}
            self.offers[round_id] = terms | {"bid_s": asked_s}
            self.reply(round_id, request, reply)

    def send_bids(self, now_s: float) -> None:
        """Only the first `bids` counts, so it waits a little for the other lots' quotes."""
        if self.unsent and now_s >= self.bids_due_s():
            self.quotes.clear()
            super().send_bids(now_s)

    def bids_due_s(self) -> float:
        wait_s: float = self.timeouts["reply_s"] / 2
        return max((asked_s + wait_s for _, _, asked_s in self.quotes.values()), default=0)

    def on_award(self, round_id: str, award: Map, now_s: float) -> None:
        """If no clearance comes in time, the station's repeat of the award asks for another."""
        if not self.is_current(award, now_s) or (self.question and self.question.round == round_id):
            return
        able = award["power_w"] <= self.craft["max_power_w"] * (1 + 1e-9)
        if able and self.is_free() and round_id in self.offers:
            self.ask("serve", now_s, round_id, power_w=award["power_w"], **self.offers[round_id])
        else:
            self.tell("decline", round_id, {"reason": "its bid no longer holds"})

    def on_answer(self, answer: Map, now_s: float) -> None:
        """Only a clearance has legs. An answer that comes too late finds no question."""
        question = self.question
        if answer["number"] in self.quotes:
            self.on_quote(answer, now_s)
        elif question and answer["number"] == question.intent["number"]:
            (self.on_clearance if "legs" in answer else self.on_denial)(question, answer, now_s)

    def on_clearance(self, question: Question, clearance: Map, now_s: float) -> None:
        intent = question.intent
        self.follow(clearance["number"], clearance["legs"])
        if intent["goal"] == "serve" and question.round:
            service, power_w = clearance["service"], intent["power_w"]
            times_s = service["start_s"], service["arrives_s"]
            self.job = Job(question.round, [], power_w, *times_s, report_at_s=now_s)
            self.job.length_s = intent.get("length_s")
            self.costs = {"cost": clearance["added_cost"], "planned_cost": service["planned_cost"]}
            self.offers.clear()
            log(f"{question.round}: hired at {power_w:.3g} W")
        elif intent["goal"] == "home":
            self.send_last_report(clearance["added_cost"], now_s)
        # A charger is the UAV's from the time that it asked for, however late it hears.
        self.take_leg(intent["from_s"] if intent["goal"] == "charge" else now_s)

    def on_denial(self, question: Question, denial: Map, now_s: float) -> None:
        if self.asks_to("home"):
            return  # It keeps to its legs, and asks again when this intent has lapsed.
        if question.round:
            self.offers.pop(question.round, None)
            self.tell("decline", question.round, {"reason": f"no clearance: {denial['reason']}"})
        else:
            self.charge_at_s = denial.get("retry_s") or math.inf
        self.commit()

    def advance(self, now_s: float) -> None:
        super().advance(now_s)
        question = self.question
        if question and self.asks_to("charge") and now_s >= question.due_s:
            self.await_answer(question.intent, None, now_s)
        elif question and (now_s >= question.due_s or (self.leaving and self.asks_to("serve"))):
            self.commit()
        if self.job is None and self.question is None:
            self.seek_rest(now_s)

    def seek_rest(self, now_s: float) -> None:
        """With no contract: go home, stay on the pad, or charge."""
        if self.course["phase"] in IN_THE_AIR:
            if self.is_outward_bound(now_s + self.lead_s):
                self.ask("home", now_s)
            else:
                self.send_last_report(0, now_s)
        elif self.is_outward_bound(now_s):
            self.send_last_report(-self.cost(now_s), now_s)
            self.follow(0, [])  # Staying on the ground needs no clearance.
            self.take_leg(now_s)
        elif self.wants_a_charger() and now_s >= self.charge_at_s:
            self.lead_s = self.first_lead_s
            self.await_answer(self.intent("charge", now_s), None, now_s)

    def next_s(self) -> float:
        charge_s = self.charge_at_s if self.wants_a_charger() else math.inf
        bids_s = self.bids_due_s() if self.unsent else math.inf
        return min(super().next_s(), bids_s, self.question.due_s if self.question else charge_s)

    def finish(self, job: Job, at_s: float) -> None:
        """The last report waits a little for a quicker way home, which would lower its cost."""
        super().finish(job, at_s)
        on_air_s = 0 if job.on_air_s is None else at_s - job.on_air_s
        self.costs["cost"] += self.craft["energy_price"] * job.power_w * on_air_s
        report, _, wait_s = self.invoices[job.round]
        self.held = job.round, at_s + self.timeouts["accept_s"]
        self.invoices[job.round] = report | self.costs, self.held[1], wait_s

    def send_last_report(self, added_cost: float, now_s: float) -> None:
        """One that has been sent never changes."""
        if self.held and self.held[0] in self.invoices and now_s < self.held[1]:
            report, _, wait_s = self.invoices[self.held[0]]
            cost = max(0, report["cost"] + added_cost)
            self.invoices[self.held[0]] = report | {"cost": cost}, now_s, wait_s
        self.held = None

    def leave(self, now_s: float) -> None:
        """The craft flies on without us, so observers are told the rest of its flight now."""
        if self.course["phase"] not in IN_THE_AIR:
            self.legs = []
            self.take_leg(now_s)
        while "arrives_s" in self.course:
            self.take_leg(self.course["arrives_s"])
        super().leave(now_s)

    # Talking to the arbiter.

    def intent(self, goal: str, from_s: float, **more: object) -> Map:
        self.number += 1
        since_s = self.course["at_s"]
        used_j = energy_j(self.legs, since_s) - energy_j(self.legs, from_s)
        intent = {"number": self.number, "following": self.following, "goal": goal}
        intent |= {"from_s": from_s, "battery_j": self.course["battery_j"] - used_j}
        craft = self.rules["fleet"].index(self.craft)
        return intent | {"craft": craft, "depot": self.depot, "pad_m": self.pad_m, **more}

    def ask(self, goal: str, now_s: float, round_id: str | None = None, **more: object) -> None:
        """For a flight. It begins at the moment when we stop waiting for the answer."""
        self.await_answer(self.intent(goal, now_s + self.lead_s, **more), round_id, now_s)

    def await_answer(self, intent: Map, round_id: str | None, now_s: float) -> None:
        """Each attempt leaves twice as long as the last, until one is cleared."""
        self.tell_arbiter(intent, round_id)
        self.question = Question(intent, round_id, now_s + self.lead_s)
        self.lead_s = min(2 * self.lead_s, max(self.timeouts["report_s"], self.first_lead_s))

    def follow(self, number: int, legs: list[Map]) -> None:
        self.following, self.legs, self.lead_s = number, legs, self.first_lead_s
        self.commit()

    def commit(self) -> None:
        self.question = None
        self.send("commit", "lock", {"number": self.number, "following": self.following}, None)

    def tell_arbiter(self, intent: Map, round_id: str | None) -> None:
        self.send("intent", "lock", intent, round_id)

    def asks_to(self, goal: str) -> bool:
        return self.question is not None and self.question.intent["goal"] == goal

    # The body, which follows its legs.

    def course_end_s(self) -> float:
        """The hover's last leg ends with the contract, and `finish` makes that turn."""
        end_s: float = self.course.get("arrives_s", math.inf)
        return math.inf if self.job and end_s > self.end_s(self.job) - ROUNDING_S else end_s

    def next_course(self, at_s: float) -> None:
        if self.job and self.course["state"] == "flying" and at_s >= self.job.arrival_s:
            self.serve(self.job, at_s)
        else:
            self.take_leg(at_s)

    def hover(self, at_s: float, power_w: float) -> None:
        self.take_leg(at_s)

    def rest(self, at_s: float) -> None:
        self.take_leg(at_s)

    def take_leg(self, at_s: float) -> None:
        """Go on along whichever leg holds this time. After the last, rest on the pad."""
        job, more = self.job, Map()
        if self.course.get("phase") == "swap" and at_s >= self.course["arrives_s"]:
            more["battery_j"] = self.craft["battery_j"]
        if (leg := next((leg for leg in self.legs if at_s < leg["end_s"]), None)) is None:
            self.turn(at_s, "idle", 0, position_m=self.pad_m, phase="ground", **more)
            return
        state = "recharging" if leg["phase"] in ("charge", "swap") else "idle"
        if leg["start_m"] != leg["end_m"]:
            state, more["target_m"] = "moving", leg["end_m"]
        if job:
            state = "serving" if at_s >= job.arrival_s else "flying"
        power_w = job.power_w if job and job.on_air_s is not None else 0
        share = max(0, at_s - leg["start_s"]) / (leg["end_s"] - leg["start_s"])
        ends_m = zip(leg["start_m"], leg["end_m"], strict=True)
        more |= {"position_m": [a + share * (b - a) for a, b in ends_m], "power_w": power_w}
        more |= {"phase": leg["phase"], "arrives_s": leg["end_s"], "clearance": self.following}
        self.turn(at_s, state, leg["draw_w"] + power_w, **more)

    def is_free(self) -> bool:
        at_rest = self.course["phase"] == "ground" and "arrives_s" not in self.course
        return at_rest and self.question is None and not self.leaving

    def spare_j(self) -> float:
        reserve_j = self.rules["flight"]["reserve"] * self.craft["battery_j"]
        return float(self.course["battery_j"] - reserve_j)

    def wants_a_charger(self) -> bool:
        return self.is_free() and self.course["battery_j"] < CHARGE_BELOW * self.craft["battery_j"]

    def is_outward_bound(self, time_s: float) -> bool:
        """Whether its legs after this time do more than take it home."""
        return any(
            leg["phase"] in OUTWARD and leg["end_s"] > time_s + ROUNDING_S for leg in self.legs
        )

    def cost(self, after_s: float) -> float:
        aloft_s = sum(left_s(leg, after_s) for leg in self.legs if leg["phase"] in IN_THE_AIR)
        per_hour = self.craft.get("cost_per_hour", self.rules["flight"]["cost_per_hour"])
        hours_cost = per_hour * aloft_s / 3600
        return float(self.craft["energy_price"] * energy_j(self.legs, after_s) + hours_cost)


def energy_j(legs: list[Map], after_s: float) -> float:
    return float(sum(leg["draw_w"] * left_s(leg, after_s) for leg in legs))


def left_s(leg: Map, after_s: float) -> float:
    return float(max(0, leg["end_s"] - max(leg["start_s"], after_s)))


if __name__ == "__main__":
    main(DepotUav)
