import json
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest

import skylease
from skylease import InputError, Simulation
from support.small import SMALL, outage

ROUGH = {"journal": True, "faults.loss": 0.2} | outage("uav-1", 30, 50)


@pytest.fixture(scope="module")
def whole():
    return skylease.simulate(SMALL, seed=1, changes=ROUGH)


def test_steps_of_any_size_give_the_trace_of_one_run(whole):
    simulation = Simulation(SMALL, seed=1, changes=ROUGH)
    at_messages = whole.messages.time_s.unique()[::7]
    for time_s in sorted([*at_messages, *np.random.default_rng(0).uniform(0, 300, 50), 260]):
        simulation.run_until(time_s)
    simulation.run_until(5)
    assert simulation.time_s == simulation.duration_s == 260
    pd.testing.assert_frame_equal(simulation.finish().messages, whole.messages)
    assert simulation.finish().summary == whole.summary


def test_the_run_so_far_has_all_that_was_due_and_no_more(whole):
    simulation = Simulation(SMALL, seed=1, changes=ROUGH)
    assert simulation.run.messages.empty
    run = simulation.run_until(10)
    assert list(run.messages.body) == list(whole.messages.query("time_s <= 10").body)
    simulation.run_until(125.5)
    assert (simulation.time_s, run.summary["ended"]) == (125.5, None)
    assert run.accounts.groupby("station").duration_s.sum().tolist() == [125.5, 125.5]
    assert simulation.finish().summary["ended"] == "finished"
    assert run.accounts.excess_bits.sum() == pytest.approx(whole.summary["excess_bits"])


def test_a_simulation_that_is_stopped_settles_its_contracts_and_says_so(tmp_path):
    simulation = Simulation(SMALL, out=tmp_path)
    simulation.run_until(50)
    with simulation.stop() as run:
        assert set(run.contracts.status) == {"recalled"}
    assert json.loads((tmp_path / "summary.json").read_text())["ended"] == "stopped"


def test_an_interrupt_leaves_a_run_that_says_it_was_stopped():
    class Interrupted(skylease.Strategy):
        def claim(self, round_id, request, truth):
            raise KeyboardInterrupt

    simulation = Simulation(SMALL, changes={"fleet.strategy": Interrupted})
    with pytest.raises(KeyboardInterrupt):
        simulation.finish()
    assert simulation.run.summary["ended"] == "stopped"


@pytest.mark.parametrize("stored", [False, True])
def test_a_run_made_in_one_thread_is_finished_and_read_in_others(whole, stored, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        out = tmp_path if stored else None
        simulation = pool.submit(Simulation, SMALL, seed=1, changes=ROUGH, out=out).result()
        pool.submit(simulation.run_until, 100).result()
        with simulation.finish() as run:
            assert list(pool.map(lambda _: run.summary, range(6))) == [whole.summary] * 6


@pytest.mark.parametrize("time_s", [float("nan"), "600", None])
def test_a_time_that_is_no_number_is_refused(time_s):
    with pytest.raises(InputError, match="time in seconds"):
        Simulation(SMALL).run_until(time_s)


def test_a_dict_is_spelled_as_freely_as_a_file_and_is_left_as_it_was():
    crowd = {"Centre-m": np.array([0, 0]), "rate_bps": 4e8}
    given = {
        "sites": ({"name": "A", "position_m": (0, 0)},),
        "crowds": [crowd],
        "fleet.uavs": 2,
        "station": {},
    }
    before = repr(deepcopy(given))
    run = Simulation(given, changes={"station.max_parts": 1, "crowds.0.spread_m": 9}).run_until(1)
    assert (run.summary["uavs"], repr(given)) == (2, before)


@pytest.mark.parametrize(
    ("scenario", "changes", "cause"),
    [
        ({}, {}, "scenario: give the traffic in exactly one of"),
        ([], {}, "a scenario is a name, a file or a dict"),
        (
            SMALL | {"kappa": 0.2},
            {},
            r"scenario: kappa: unknown key; did you mean contract\.kappa\?",
        ),
        (SMALL, {"kappa": 0.2}, r"did you mean contract\.kappa\?"),
        (SMALL, {"kapa": 0.2}, r"did you mean contract\.kappa\?"),
        (SMALL, {"fleet.kappa": 0.2}, r"did you mean contract\.kappa\?"),
        (SMALL, {"speed_mps": 9}, r"did you mean fleet\.speed_mps\?"),
        (SMALL, {"strategy_options.Up": 1}, r"did you mean fleet\.strategy_options\.Up\?"),
        (SMALL, {"zzz": 1}, "unknown key$"),
        (SMALL, ["fleet.uavs=2"], "changes is a dict"),
    ],
)
def test_a_bad_scenario_is_explained(scenario, changes, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(scenario, changes=changes)


def test_every_public_name_loads():
    assert all(getattr(skylease, name) for name in skylease.__all__)
    assert skylease.__version__ == version("skylease")
    assert not hasattr(skylease, "Trace")
