"""One state machine on a bench: no runner, no network, and a clock that the test moves."""

from copy import deepcopy

from skylease_agents.machine import Fit, Fitted, Save, Send, Start, Timer, Wake
from skylease_orchestrator.runners.common.machines import machine_for
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.world.registry import Registry
from skylease_orchestrator.world.world import World
from skylease_protocol import Message
from skylease_protocol.messages.session import Join
from support.small import SMALL


class Bench:
    """The first agent of a role in the small scenario. Each method returns what it sent."""

    def __init__(self, role, changes=None):
        world = World(load_scenario("stadium", deepcopy(SMALL) | (changes or {})))
        self.welcome = Registry(world, "bench").admit(
            f"{role}-new", Join(instance="first", depots=True, batch=True)
        )
        self.now_s, self.disk, self.sent = 0.0, {}, Sent()
        self._start()

    def restart(self, after_s=0.0, *, wiped=False):
        self.now_s += after_s
        self.disk = {} if wiped else self.disk
        self.welcome = self.welcome.model_copy(update={"life": self.welcome.life + 1})
        return self._start()

    def hear(self, body, sender, round=None):
        return self.handle(Message(body, sender, self.welcome.name, round=round))

    def wait(self, seconds):
        until_s, sent = self.now_s + seconds, Sent()
        while self._timers and min(self._timers.values()) <= until_s:
            name = min(self._timers, key=self._timers.get)
            due_s = self._timers.pop(name)
            self.now_s = max(self.now_s, due_s)
            sent += self.handle(Timer(name, due_s))
        self.now_s = until_s
        return sent

    def handle(self, event):
        sent, fits = Sent(), []
        for action in self._machine.handle(event, self.now_s):
            match action:
                case Send():
                    sent.append(action)
                case Wake(name, None):
                    self._timers.pop(name, None)
                case Wake(name, at_s):
                    self._timers[name] = at_s
                case Save(key, None):
                    self.disk.pop(key, None)
                case Save(key, value):
                    self.disk[key] = value.model_dump_json()
                case Fit(compute):
                    fits.append(compute)
        self.sent += sent
        for compute in fits:
            sent += self.handle(Fitted(compute()))
        return sent

    def _start(self):
        self._machine, self._timers = machine_for(self.welcome, dict(self.disk), Plugins()), {}
        return self.handle(Start())


class Sent(list):
    def bodies(self, kind):
        return [send.body for send in self if isinstance(send.body, kind)]

    def one(self, kind):
        [body] = self.bodies(kind)
        return body

    def receivers(self, kind):
        return [send.to for send in self if isinstance(send.body, kind)]
