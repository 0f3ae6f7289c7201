"""An honest UAV, written from protocol/README.md with only pyzmq and msgpack.

It saves nothing, so each start is a new UAV. It leaves when the run ends, or on Ctrl-C.
In a run with depots it hands over to depot_uav.py, which builds on this file.
"""

import argparse
import json
import math
import os
import re
import secrets
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import msgpack
import zmq

Map = dict[str, Any]


class Bus:
    """The two sockets, the envelope and the clock."""

    def __init__(self, address: str, key: Map | None) -> None:
        found = re.fullmatch(r"(?:tcp://)?(.*?)(?::(\d+))?", address)
        assert found
        host, port = found.groups()
        self.context = zmq.Context()
        self.pub, self.sub = self.context.socket(zmq.PUB), self.context.socket(zmq.SUB)
        for step, sock in enumerate((self.pub, self.sub)):
            sock.linger = 1000  # Time for the `leave` to get out.
            sock.ipv6 = host.startswith("[")
            if key:
                sock.curve_publickey = key["public"].encode()
                sock.curve_secretkey = key["secret"].encode()
                sock.curve_serverkey = key["bus_public"].encode()
            sock.connect(f"tcp://{host}:{int(port or 5555) + step}")
        prefix = f"{key['operator']}." if key and key.get("operator") else ""
        self.name, self.life, self.seq = f"{prefix}uav-{secrets.token_hex(8)}", 0, 0
        self.tick: Map = {}
        self.now_s = self.skew_s = 0.0
        self.acts: list[Map] | None = None  # During a step, messages are gathered here.

    def send(self, kind: str, to: str, body: Map, round_id: str | None = None) -> None:
        counted = self.life > 0 and kind != "ping"
        self.seq += counted
        message = {"v": 1, "type": kind, "sender": self.name, "to": to, "life": self.life}
        message |= {"seq": self.seq if counted else 0, "sent_s": self.now_s, "round": round_id}
        payload = msgpack.packb(message | {"body": body})
        if self.acts is None:
            self.pub.send_multipart([to.encode(), payload])
        else:
            self.acts.append({"send": payload})

    def receive(self) -> Map:
        """The next message, or {} after a short wait. Moves `now_s` on."""
        message: Map = msgpack.unpackb(self.sub.recv_multipart()[1]) if self.sub.poll(20) else {}
        if message.get("type") == "tick":
            if self.life and message["body"]["run"] != self.tick["run"]:
                sys.exit("the testbed has begun another run")
            self.tick = message["body"]
        elif message.get("type") == "dropped":
            log(f"the bus dropped a message: {message['body']['detail']}")
        clock = self.tick.get("clock", {})
        if epoch := clock.get("epoch_unix_s"):
            self.now_s = max(self.now_s, (time.time() + self.skew_s - epoch) * clock["speed"])
        return message

    def ask(self, kind: str, to: str, body: Map, *answers: str, wait_s: float) -> Map:
        """The answer to a message, or {} if none comes in this much wall time."""
        self.send(kind, to, body)
        deadline_s = time.monotonic() + wait_s
        while time.monotonic() < deadline_s:
            message = self.receive()
            if message.get("type") in answers and message["to"] == self.name:
                return message
        return {}

    def listen(self, group: str) -> None:
        """Subscribe to a group and then to our name, so that a pong proves both."""
        self.sub.subscribe(f"{group}/")
        self.sub.subscribe(f"{self.name}/")
        tries = 0
        while not (pong := self.ask("ping", "bus", {"unix_s": time.time()}, "pong", wait_s=0.1)):
            if (tries := tries + 1) == 30:
                log("waiting for the bus: is it there, and is this key one of its own?")
        sent, heard, back = pong["body"]["echo_unix_s"], pong["body"]["unix_s"], time.time()
        self.skew_s = 0.0 if sent <= heard <= back else heard - (sent + back) / 2

    def await_run(self) -> None:
        self.listen("all")
        while self.tick.get("phase") not in ("waiting", "running"):
            self.receive()

    def join(self) -> Map:
        join, answer = Map(instance=secrets.token_hex(8), label="Example UAV"), Map()
        if self.tick["clock"].get("lockstep"):
            join["lockstep"] = True
        join |= {mode: True for mode in ("depots", "batch") if self.tick.get(mode)}
        while not answer:
            answer = self.ask("join", "orchestrator", join, "welcome", "refusal", wait_s=2)
        body: Map = answer["body"]
        if answer["type"] == "refusal":
            sys.exit(f"refused: {body['reason']}")
        self.name, self.life = body["name"], body["life"]
        self.listen("uavs")
        self.send("ready", "orchestrator", {})
        return body


def bid(
    request: Map,
    rules: Map,
    craft: Map,
    travel_s: float,
    battery_j: float,
    sortie: tuple[float, float] | None = None,
) -> Map | None:
    """The truthful reply under the run's mechanism, or None to stay silent.

    With depots, `sortie` is the whole flight's energy and cost with the radio off, and `battery_j`
    is what it has above its reserve. A lot of a batch comes with the `length_s` to bid.
    """
    length_s, price = request.get("length_s", rules["service_s"]), craft["energy_price"]
    if (serving_s := length_s - travel_s) <= 0:
        return None
    silent_j = craft["propulsion_w"] * travel_s + craft["hover_w"] * serving_s
    hours_cost = craft.get("cost_per_hour", 0) * request.get("length_s", 0) / 3600
    silent_j, silent_cost = sortie or (silent_j, price * silent_j + hours_cost)
    limit_w = min(craft["max_power_w"], (battery_j - silent_j) / serving_s)
    alpha = rules["fleet"][0]["energy_price"]
    theta = request["demand_bits"] / (alpha * (rules["service_s"] - travel_s))
    match rules["mechanism"]:
        case "contract" | "general-menu":
            power_w = request["gamma"] * theta**2 / 2 + request.get("power_offset_w", 0)
            per_bit = request["gamma"] * theta + request.get("price_offset", 0)
            cost = silent_cost + price * power_w * serving_s
            gains = per_bit * request["demand_bits"] >= cost * (1 - 1e-9)
            return {"theta": theta} if gains and power_w <= limit_w else None
        case "second-score" if limit_w >= request["min_power_w"]:
            worth = rules["revenue_per_bit"] * rules["efficiency"] * rules["bandwidth_hz"]
            best_w = worth / (price * math.log(2)) - 1 / request["gain"]
            power_w = min(max(best_w, request["min_power_w"]), limit_w)
            cost = silent_cost + price * power_w * serving_s
            return {"theta": theta, "travel_s": travel_s, "power_w": power_w, "price": cost}
        case "closest" | "max-energy" if limit_w > 0:
            power_w = min(request["min_power_w"], limit_w)
            energy = {"battery_j": battery_j} if rules["mechanism"] == "max-energy" else {}
            return {"theta": theta, "travel_s": travel_s, "power_w": power_w, **energy}
        case "batch" if limit_w >= request["power_w"]:
            cost = silent_cost + price * request["power_w"] * serving_s
            return {"theta": theta, "travel_s": travel_s, "length_s": length_s, "price": cost}
    return None


def length_for(request: Map, craft: Map, travel_s: float, battery_j: float) -> Map:
    """For a lot of a batch, the longest contract that this energy allows, in whole seconds."""
    if "value" not in request:
        return {}
    left_j = battery_j - craft["propulsion_w"] * travel_s
    length_s = math.floor(travel_s + left_j / (craft["hover_w"] + request["power_w"]))
    return {"length_s": min(max(1, length_s), request["value"][-1]["until_s"])}


def route(skyline: Map | None, start_m: list[float], end_m: list[float]) -> list[list[float]]:
    """Straight there. Among buildings: up, across over the highest in the box between, and down."""
    if not skyline:
        return [end_m]
    columns, altitudes_m = skyline["columns"], skyline["altitudes_m"]
    (west, east), (south, north) = (
        sorted(
            (p[axis] - skyline["origin_m"][axis]) // skyline["pixel_m"] for p in (start_m, end_m)
        )
        for axis in (0, 1)
    )
    between_m = (
        altitude_m
        for pixel, altitude_m in enumerate(altitudes_m)
        if west <= pixel % columns <= east and south <= pixel // columns <= north
    )
    top_m = max(start_m[2], end_m[2], *between_m)
    return [[*start_m[:2], top_m], [*end_m[:2], top_m], end_m]


@dataclass
class Job:
    round: str
    onward_m: list[list[float]]
    power_w: float
    start_s: float
    arrival_s: float
    report_at_s: float
    confirmed_s: float | None = None
    on_air_s: float | None = None
    length_s: float | None = None


class Uav:
    """Every change of course is stamped with the time it was due, however late it is noticed."""

    def __init__(self, welcome: Map, send: Callable[[str, str, Map, str | None], None]) -> None:
        self.rules, self.timeouts = welcome["rules"], welcome["rules"]["timeouts"]
        setup, self.craft, self.send = welcome["uav"], welcome["uav"]["craft"], send
        self.course: Map = {"at_s": 0, "state": "idle", "draw_w": 0, "spent_j": 0}
        self.course |= {"position_m": setup["position_m"], "battery_j": setup["battery_j"]}
        self.token, self.leaving, self.skyline = 0, False, setup.get("skyline")
        self.job: Job | None = None
        self.bids: dict[str, list[list[float]]] = {}
        self.unsent: dict[tuple[str, int], Map] = {}  # Replies, by a batch's holder and token.
        self.invoices: dict[str, tuple[Map, float, float]] = {}  # A report, when to send, a wait.
        self.payments: dict[str, float] = {}

    def attend(self, message: Map, now_s: float) -> None:
        self.advance(now_s)  # The body catches up before it answers anything.
        if round_id := message.get("round"):
            self.hear(message["type"], round_id, message["body"], now_s)
            self.advance(now_s)
        elif message.get("type") == "batch" and message["body"]["token"] > self.token:
            self.on_batch(message["sender"], message["body"], now_s)
            self.advance(now_s)

    def hear(self, kind: str, round_id: str, body: Map, now_s: float) -> None:
        job = self.job if self.job and self.job.round == round_id else None
        if kind == "request":
            self.on_request(round_id, body, now_s)
        elif kind == "award" and not job and round_id not in self.invoices:
            self.on_award(round_id, body, now_s)
        elif kind == "confirm" and job:
            job.confirmed_s = max(job.confirmed_s or 0, body["through_s"])
            job.report_at_s = job.confirmed_s + self.timeouts["report_s"]
            if self.course["state"] == "serving" and job.on_air_s is None:
                self.serve(job, now_s)
        elif kind in ("recall", "cancel", "settle") and job:
            self.finish(job, now_s)
        if kind in ("cancel", "settle"):
            self.invoices.pop(round_id, None)
        if kind == "settle":
            if round_id not in self.payments:
                log(f"{round_id}: {body['status']}, paid {body['payment']:,.2f}")
            self.payments[round_id] = body["payment"]
            balance = sum(self.payments.values())
            self.tell("receipt", round_id, {"payment": body["payment"], "balance": balance})

    def on_batch(self, holder: str, batch: Map, now_s: float) -> None:
        """Each lot is taken as a request. Only the replies go another way."""
        for lot in batch["lots"]:
            request = lot | batch | {"holder": holder, "kappa": self.rules["kappa"]}
            self.on_request(lot["round"], request, now_s)

    def on_request(self, round_id: str, request: Map, now_s: float) -> None:
        route_m = route(self.skyline, self.course["position_m"], request["service_point_m"])
        travel_s = self.travel_s(*route_m)
        if travel_s > request["kappa"] * self.rules["service_s"]:
            return
        if not self.is_current(request, now_s) or not self.is_free() or round_id in self.bids:
            return
        situation = self.craft, travel_s, self.course["battery_j"]
        if reply := bid(request | length_for(request, *situation), self.rules, *situation):
            self.bids[round_id] = route_m
            self.reply(round_id, request, reply)

    def reply(self, round_id: str, request: Map, reply: Map) -> None:
        if "holder" in request:
            self.unsent.setdefault((request["holder"], request["token"]), {})[round_id] = reply
        else:
            self.tell("reply", round_id, reply)

    def send_bids(self, now_s: float) -> None:
        for (holder, token), replies in self.unsent.items():
            if token == self.token:
                self.send("bids", holder, {"token": token, "replies": replies}, None)
        self.unsent.clear()

    def on_award(self, round_id: str, award: Map, now_s: float) -> None:
        if not self.is_current(award, now_s):
            return
        if not self.is_free() or round_id not in self.bids:
            self.tell("decline", round_id, {"reason": "its bid no longer holds"})
            return
        point_m, *onward_m = self.bids[round_id]
        arrival_s = now_s + self.travel_s(point_m, *onward_m)
        self.job = Job(round_id, onward_m, award["power_w"], now_s, arrival_s, report_at_s=now_s)
        self.job.length_s = award.get("length_s")
        self.bids.clear()  # They held only for the place and the battery that it had.
        self.turn(now_s, "flying", self.craft["propulsion_w"], target_m=point_m)
        log(f"{round_id}: hired at {award['power_w']:.3g} W")

    def advance(self, now_s: float) -> None:
        """Do all that has fallen due, and repeat whatever has had no answer."""
        self.send_bids(now_s)
        if self.job:
            self.work(self.job, now_s)
        self.move(now_s)
        for round_id, (report, due_s, wait_s) in self.invoices.items():
            if now_s >= due_s:
                self.tell("progress", round_id, report)
                longer_s = min(2 * wait_s, self.timeouts["report_s"])
                self.invoices[round_id] = report, now_s + wait_s, longer_s

    def next_s(self) -> float:
        """When `advance` next has something to do."""
        times_s = [self.course_end_s(), *(due_s for _, due_s, _ in self.invoices.values())]
        if job := self.job:
            times_s += self.end_s(job), job.report_at_s
        return min(times_s)

    def end_s(self, job: Job) -> float:
        silence_s: float = self.timeouts["report_s"] + self.timeouts["patience_s"]
        give_up_s = (job.confirmed_s or job.start_s) + silence_s
        return min(job.start_s + float(job.length_s or self.rules["service_s"]), give_up_s)

    def work(self, job: Job, now_s: float) -> None:
        end_s = self.end_s(job)
        self.move(min(now_s, end_s))
        if now_s >= end_s or self.leaving:
            self.finish(job, min(now_s, end_s))
        elif now_s >= job.report_at_s:
            job.report_at_s = now_s + self.timeouts["resend_s"]
            if job.confirmed_s is None:
                self.tell("accept", job.round, {"start_s": job.start_s})
            else:
                self.tell("progress", job.round, self.report(job, now_s))

    def serve(self, job: Job, at_s: float) -> None:
        """Hover, and transmit only once confirmed: the station may have hired another."""
        power_w = 0.0
        if job.confirmed_s is not None:
            power_w, job.on_air_s, job.report_at_s = job.power_w, at_s, at_s
        self.hover(at_s, power_w)

    def finish(self, job: Job, at_s: float) -> None:
        report = self.report(job, at_s) | {"ended": True}
        self.invoices[job.round] = report, at_s, self.timeouts["resend_s"]
        self.job = None
        self.rest(at_s)

    def leave(self, now_s: float) -> None:
        self.send("leave", "orchestrator", {"unsettled": list(self.invoices)}, None)

    def move(self, until_s: float) -> None:
        while (at_s := self.course_end_s()) <= until_s:
            self.next_course(at_s)

    def course_end_s(self) -> float:
        course, job = self.course, self.job
        if course["state"] == "recharging":
            return float(course["at_s"] + self.craft["recharge_s"])
        if job and job.onward_m:
            return float(course["at_s"] + self.travel_s(course["target_m"]))
        return job.arrival_s if job and course["state"] == "flying" else math.inf

    def next_course(self, at_s: float) -> None:
        if (job := self.job) is None:
            self.turn(at_s, "idle", 0)
        elif job.onward_m:
            self.turn(at_s, "flying", self.craft["propulsion_w"], target_m=job.onward_m.pop(0))
        else:
            self.serve(job, at_s)

    def hover(self, at_s: float, power_w: float) -> None:
        self.turn(at_s, "serving", self.craft["hover_w"] + power_w, power_w=power_w)

    def rest(self, at_s: float) -> None:
        self.turn(at_s, "idle", 0)
        if (missing_j := self.craft["battery_j"] - self.course["battery_j"]) > 0:
            self.turn(at_s, "recharging", -missing_j / self.craft["recharge_s"])

    def turn(self, at_s: float, state: str, draw_w: float, **more: Any) -> None:
        """Follow the old course up to this time, and tell observers the new one."""
        old, elapsed_s = self.course, at_s - self.course["at_s"]
        position_m, used_j = old["position_m"], old["draw_w"] * elapsed_s
        if (target_m := old.get("target_m")) and (flight_s := self.travel_s(target_m)):
            share = min(1, elapsed_s / flight_s)
            position_m = [a + share * (b - a) for a, b in zip(position_m, target_m, strict=True)]
        self.course = {
            "at_s": at_s,
            "state": state,
            "position_m": position_m,
            "battery_j": old["battery_j"] - used_j,
            "draw_w": draw_w,
            "spent_j": old["spent_j"] + max(0, used_j),
            **more,
        }
        self.send("telemetry", "observers", self.course, self.job.round if self.job else None)

    def report(self, job: Job, at_s: float) -> Map:
        if self.course["state"] != "serving":
            return {"through_s": at_s}
        waited_s = (at_s if job.on_air_s is None else job.on_air_s) - job.arrival_s
        return {"through_s": at_s, "arrived_s": job.arrival_s, "waited_s": waited_s}

    def is_current(self, offer: Map, now_s: float) -> bool:
        self.token = max(self.token, offer["token"])
        return bool(offer["token"] == self.token and now_s < offer["expires_s"])

    def is_free(self) -> bool:
        return self.course["state"] == "idle" and not self.leaving

    def travel_s(self, *route_m: list[float]) -> float:
        legs_m = map(math.dist, (self.course["position_m"], *route_m), route_m)
        return float(sum(legs_m) / self.craft["speed_mps"])

    def tell(self, kind: str, round_id: str, body: Map) -> None:
        self.send(kind, round_id.partition(":")[0], body, round_id)


def fly(bus: Bus, with_depots: type[Uav] | None) -> None:
    bus.await_run()
    kind = (with_depots or hand_over()) if bus.tick.get("depots") else Uav
    welcome = bus.join()
    uav, signals = kind(welcome, bus.send), list[int]()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda caught, _: signals.append(caught))
    log(f"joined {welcome['run']} as {bus.name}")
    (in_lockstep if bus.tick["clock"].get("lockstep") else in_real_time)(bus, uav, signals)
    log(f"left with {sum(uav.payments.values()):,.2f}")


def hand_over() -> NoReturn:
    script = Path(__file__).with_name("depot_uav.py")
    if not script.exists():
        sys.exit("this run has depots: run depot_uav.py, from Skylease's examples, instead")
    log(f"this run has depots, so {script} takes over")
    os.execv(sys.executable, [sys.executable, str(script), *sys.argv[1:]])


def in_real_time(bus: Bus, uav: Uav, signals: list[int]) -> None:
    leave_by_s = math.inf
    while not uav.leaving or ((uav.job or uav.invoices) and time.monotonic() < leave_by_s):
        if not uav.leaving and (signals or bus.tick["phase"] == "ended"):
            uav.leaving, leave_by_s = True, time.monotonic() + 3
        message = bus.receive()
        uav.attend(message, bus.now_s)
    uav.leave(bus.now_s)


def in_lockstep(bus: Bus, uav: Uav, signals: list[int]) -> None:
    """Answer each `step` with what was sent during it, and with the time of the next one."""
    leave_by_s = quit_at_s = math.inf
    left = False
    while not left and bus.tick["phase"] != "ended" and time.monotonic() < quit_at_s:
        if signals and quit_at_s == math.inf:
            quit_at_s = time.monotonic() + 3
            bus.send("leave", "orchestrator", {})  # This asks for a `stop`.
        if (message := bus.receive()).get("type") != "step":
            continue
        step, acts = message["body"], list[Map]()
        bus.now_s, bus.acts = step["time_s"], acts
        if step["event"] == "stop":
            uav.leaving, leave_by_s = True, bus.now_s + 5 * uav.timeouts["accept_s"]
        uav.attend(msgpack.unpackb(step["payload"]) if "payload" in step else {}, bus.now_s)
        if left := uav.leaving and (not uav.invoices or bus.now_s >= leave_by_s):
            uav.leave(bus.now_s)
        next_s = uav.next_s()
        acts.append({"timer": "next", "at_s": next_s if next_s < math.inf else None})
        bus.acts = None
        bus.send("done", "orchestrator", {"number": step["number"], "acts": acts})


def log(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def main(with_depots: type[Uav] | None = None) -> None:
    env = os.environ.get
    state = Path(env("XDG_STATE_HOME") or Path.home() / ".local/state")
    own_key = Path(env("SKYLEASE_HOME") or state / "skylease") / "keys/uav/uav.key"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bus", default=env("SKYLEASE_BUS") or "tcp://127.0.0.1:5555")
    parser.add_argument("--key", type=Path, default=env("SKYLEASE_KEY") or own_key)
    parser.add_argument("--no-keys", action="store_true", help="join a bus that runs without keys")
    args = parser.parse_args()
    try:
        key: Any = None if args.no_keys else json.loads(args.key.read_bytes())
        if not args.no_keys and key["role"] != "uav":
            parser.error(f"--key: {args.key} is the key of a {key['role']}, and this is a uav")
    except (OSError, ValueError, LookupError, TypeError) as error:
        parser.error(f"--key: cannot read {args.key} as a key file: {error}")
    try:
        bus = Bus(args.bus, key)
    except (ValueError, KeyError, zmq.ZMQError) as error:
        parser.error(f"cannot connect to {args.bus} with this key: {error}")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until it has joined, there is nothing to settle.
    fly(bus, with_depots)
    bus.context.destroy()


if __name__ == "__main__":
    main()
