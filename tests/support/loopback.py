"""A lockstep run whose agents are in this process, behind the real codec."""

from collections import defaultdict
from copy import deepcopy
from functools import partial

from skylease_orchestrator.runners.common.machines import machine_for
from skylease_orchestrator.runners.common.stepped_agent import SteppedAgent
from skylease_orchestrator.runners.lockstep.remote_scheduler import RemoteScheduler
from skylease_orchestrator.runners.lockstep.roster import Roster
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.writer import Writer
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message, decode, encode
from skylease_protocol.messages.lockstep import Done
from skylease_protocol.messages.session import Join
from support.small import SMALL


def world_of(changes, scenario=SMALL):
    return World(load_scenario(deepcopy(scenario), {"journal": True} | changes))


class Loopback:
    """Plays the bus. `outsider` answers the steps of uav-1, if it is given."""

    def __init__(self, changes, outsider=None, scenario=SMALL):
        self.world = world = world_of(changes, scenario)
        header = world.header(f"{world.scenario.name}-{world.scenario.seed}")
        roster, self.outsider = Roster(world, header.run, int(bool(outsider))), outsider
        self.agents, self.answers, self.most_at_once = {}, defaultdict(list), 0
        self.welcomes = {}
        build = partial(machine_for, plugins=Plugins())
        for n, role in enumerate(["lock", *["station"] * len(world.busy), *["uav"] * world.uavs]):
            ours = not outsider or n != len(world.busy) + world.uavs
            modes = {"depots": world.rules.depot_mode, "batch": world.rules.batch_mode}
            join = Join(instance=str(n), lockstep=True, built_in=ours, **modes)
            welcome = roster.admit(f"{role}-new{n}", join)
            self.agents[welcome.name] = SteppedAgent(welcome, build, self.hear, lambda: None)
            roster.ready.add(welcome.name)
            self.welcomes[welcome.name] = welcome
        self.writer = Writer.create(None, header)
        self.scheduler = RemoteScheduler(
            world, header, self.writer, self, roster.joins, roster.uavs()
        )

    def ask(self, agent, step):
        if self.outsider and agent == "uav-1":
            self.answers[agent].append(Done(number=step.number, acts=self.outsider(step)))
        else:
            self.agents[agent].hear(decode(encode(Message(step, "orchestrator", agent))), 0)
        self.most_at_once = max(self.most_at_once, sum(map(len, self.answers.values())))

    def hear(self, message):
        self.answers[message.sender].append(decode(encode(message)).body)

    def answer(self, agent, number, owed):
        [done] = self.answers.pop(agent)
        assert done.number == number
        return done

    def play(self):
        while not self.scheduler.over:
            self.scheduler.run_instant()
        self.scheduler.finish()
        return self.writer.trace
