from concurrent.futures import wait

import pytest

from skylease_orchestrator.runners.simulated.prefetch import PrefetchingSimulator, simulation_of
from skylease_orchestrator.scenario.guard import PluginError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.small import SMALL, outage, small

CRASH = outage("station-1", 5, 8)


class Patient(PrefetchingSimulator):
    """Waits for its worker, which takes longer to start than a small run takes in all."""

    fits = fits_here = 0

    def fit(self, agent, compute):
        def here():
            self.fits_here += 1
            return compute()

        self.fits += 1
        wait([self._fits[agent]] if agent in self._fits else [])
        super().fit(agent, here)


def patient(changes):
    return Patient(World(load_scenario("stadium", SMALL | changes)), None, lambda _: None, 1)


def test_fitting_on_another_core_changes_no_byte():
    simulation, everything = patient(CRASH), "SELECT * FROM messages"
    assert list(simulation.run().rows(everything)) == list(small(CRASH).rows(everything))
    assert simulation.fits >= 6
    assert simulation.fits_here == 1, "only the fit that was asked for before the crash"


def test_a_plugins_error_in_a_worker_is_told():
    with pytest.raises(PluginError, match="NanForecast"):
        patient({"predictor": "support.faulty:NanForecast"}).run()


@pytest.mark.parametrize(("jobs", "shared"), [(None, False), (1, False), (2, True)])
def test_a_small_run_has_workers_only_if_asked(jobs, shared):
    world = World(load_scenario("stadium", SMALL | {"duration_s": 1}))
    simulation = simulation_of(world, None, lambda _: None, jobs)
    simulation.run().close()
    assert isinstance(simulation, PrefetchingSimulator) == shared
