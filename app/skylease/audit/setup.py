"""A scenario's mechanism, with the rounds to try it on."""

from collections.abc import Iterator
from itertools import islice
from random import Random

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

    def __init__(self, scenario: Scenario) -> None:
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
