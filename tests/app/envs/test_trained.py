"""A trained network as a plug-in."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

import skylease
from skylease import InputError, PluginError
from skylease.envs import TrainedPolicy, TrainedStrategy
from support.small import SMALL
from support.testbed import COMMAND, TINY

# It cuts tanh(1) from its flight time whenever it is asked.
LIAR = [[[[1, *[0] * 7]], [0]], [[[0], [-1], [0], [0]], [0] * 4]]
# It hires while the staying UAVs leave an overload.
KEEPER = [[[[0, 0, 0, 0, 3, 0, 0, 0, 0], [0] * 9], [-3, 0]]]
PLUGINS = {
    "fleet.strategy": "skylease.envs:TrainedStrategy",
    "fleet.strategy_options.layers": LIAR,
    "station.policy": "skylease.envs:TrainedPolicy",
    "station.policy_options.layers": KEEPER,
}


def assert_both_took_part(run):
    contracts = run.contracts.query("status == 'completed'")
    assert len(contracts)
    expected_s = (1 - math.tanh(1)) * contracts.travel_s
    assert contracts.claimed_travel_s.tolist() == pytest.approx(expected_s.tolist(), abs=1e-3)
    assert run.check().violations == []


def test_networks_run_in_a_simulation():
    assert_both_took_part(skylease.simulate(SMALL, changes=PLUGINS))


@pytest.mark.slow
def test_networks_run_live(tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY)
    settings = [f"--set={k}={json.dumps(v)}" for k, v in (PLUGINS | {"duration_s": 200}).items()]
    command = [*COMMAND, "run", "tiny.toml", "--processes=2", "--out=run", *settings]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with skylease.open_run(tmp_path / "run") as run:
        assert_both_took_part(run)


def test_the_plug_ins_need_no_extra_and_the_environments_say_that_they_do():
    code = (
        "import sys; sys.modules.update(gymnasium=None, pettingzoo=None, pandas=None)\n"
        "from skylease.envs import TrainedPolicy, TrainedStrategy\n"
        "from skylease.envs import StationEnv"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "StationEnv needs gymnasium: install Skylease with its extra" in done.stderr


@pytest.mark.parametrize(
    ("layers", "cause"),
    [
        ("net.zip", "a list of .weights, biases."),
        ([], "the last layer should give 4 numbers"),
        (LIAR[:1], "the last layer should give 4 numbers"),
        (KEEPER, "layer 1 needs a row of 8 weights for each bias"),
        ([LIAR[0], [[[0], [0]], 0]], "layer 2 needs a row of 1 weights"),
    ],
)
def test_a_network_of_the_wrong_shape_is_refused_as_the_scenario_loads(layers, cause):
    changes = {"fleet.strategy": TrainedStrategy, "fleet.strategy_options.layers": layers}
    with pytest.raises(InputError, match=rf"fleet\.strategy_options: .*{cause}"):
        skylease.Simulation(SMALL, changes=changes)


def test_an_action_that_is_not_finite_ends_the_run():
    class Diverged(TrainedPolicy):
        def act(self, observation):
            return np.array([np.nan, 0])

    with pytest.raises(PluginError, match=r"Diverged\.decide .* 2 finite numbers .*nan"):
        skylease.simulate(SMALL, changes={"station.policy": Diverged})
