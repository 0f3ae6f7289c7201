"""Simulated runs for tests."""

from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World


def simulated(changes=None, scenario="stadium", folder=None):
    """The open trace of a simulation. It is in memory unless a folder is given."""
    return Simulator(World(load_scenario(scenario, changes)), folder).run()


def remarks_of(summary):
    """Its notes, but for the one on free hover, which it must have exactly once."""
    notes = list(summary["notes"])
    [free] = [note for note in notes if f"{summary['free_hover_s']:,.0f} s (free_hover_s)" in note]
    notes.remove(free)
    return notes
