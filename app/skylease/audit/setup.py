"""A scenario's mechanism, with the rounds to try it on."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from random import Random

from skylease.audit.joint.batches import AuditBatch, batches_of, random_batches
from skylease.audit.joint.liars import Liar, cartel, lone_uavs
from skylease.audit.rounds import AuditRound, random_rounds, rounds_of
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.names import Owner, Role


class AuditSetup:
    """Making one simulates the scenario."""

    def __init__(self, scenario: Scenario, operators: Sequence[str] = ()) -> None:
        world = World(scenario.model_copy(update={"journal": False}))
        if not world.uavs and world.busy:
            raise InputError("fleet.uavs: there is nobody to audit in a fleet of 0")
        self.seed, self.notes = scenario.seed, world.notes
        plugins = Plugins.of(scenario)
        self.mechanism = plugins.mechanism(scenario.mechanism)(world.rules)
        self.fleet = {
            Owner(Role.UAV).name(index + 1): world.uav_setup(index).craft
            for index in range(world.uavs)
        }
        self.liars: list[Liar] = []
        """Those whose joint lies to search. Without any, each UAV lies in each round by itself."""
        if operators:
            self.liars = [cartel(operators, self.fleet, world.rules)]
        elif world.rules.batch:
            self.liars = lone_uavs(self.fleet, world.rules)
        with Simulator(world).run() as trace:
            self.simulated = list(rounds_of(trace))
            self.summary = summarize(trace, plugins=plugins)
        if not self.simulated:
            why = " ".join(world.notes) or "duration_s ends it before any station asks for a UAV."
            raise InputError(f"The run has no round to audit. {why}")

    def drawn(self, count: int, repeat: int = 0) -> Iterator[AuditRound]:
        """Random rounds. Each repeat has its own."""
        random = Random(f"rounds {self.seed} {repeat}")
        return islice(
            random_rounds(self.simulated, self.fleet, self.mechanism.rules, random), count
        )

    def batches(self, drawn: int = 0) -> Iterator[AuditBatch]:
        """Those of the run, and then this many random ones."""
        rules = self.mechanism.rules
        if not rules.batch:
            return batches_of(chain(self.simulated, self.drawn(drawn)), rules)
        suspects = [uav for liar in self.liars for uav in liar.uavs]
        random = Random(f"batches {self.seed}")
        more = random_batches(self.simulated, self.fleet, suspects, rules, random)
        return chain(batches_of(self.simulated, rules), islice(more, drawn))
