"""Simulated runs for tests."""

from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World


def simulated(changes=None, scenario="stadium", folder=None):
    """The open trace of a simulation. It is in memory unless a folder is given."""
    return Simulator(World(load_scenario(scenario, changes)), folder).run()


def remarks_of(summary):
    """Its notes, but for the one on free hover, which nearly every run with no depot has."""
    return [note for note in summary["notes"] if "(free_hover_s)" not in note]
