"""A run in lockstep, across containers, whose UAVs bid by a neural policy."""

import csv
import math

import pytest

from deploy.engine import Project, scales
from deploy.shell import wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

POLICY = "skylease.envs:TrainedStrategy"
# Whatever it sees, it takes tanh(1) off its flight time.
LAYERS = "[[[[1,0,0,0,0,0,0,0]],[0]],[[[0],[-1],[0],[0]],[0,0,0,0]]]"
OPTIONS = (
    "--seed=3",
    "--set=fleet.uavs=4",
    "--set=faults.loss=0.02",
    f"--set=fleet.strategy={POLICY}",
    f"--set=fleet.strategy_options.layers={LAYERS}",
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    folder.chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def testbed(base, files):
    with Project(base, SKYLEASE_FILES=files, SKYLEASE_PLUGINS=POLICY) as project:
        yield project


@pytest.fixture(scope="module")
def contracts(testbed):
    options = " ".join(("--lockstep", *OPTIONS))
    testbed.compose("up", "--detach", *scales(station=2, uav=4), SKYLEASE_OPTIONS=options)
    wait_for("all but the bus and the dashboard to exit", lambda: len(testbed.containers()) == 2)
    read = ("exec", "-T", "bus", "sh", "-c", "cat /runs/*/contracts.csv")
    return wait_for("the results", lambda: testbed.attempt(*read).stdout)


def test_it_writes_the_contracts_of_simulate_to_the_byte(testbed, contracts, files):
    testbed.compose("run", "--rm", "cli", "simulate", "--out=simulated", *OPTIONS)
    assert ",completed," in contracts
    assert contracts == (files / "simulated/contracts.csv").read_text()


def test_the_policy_bids_in_the_image_which_has_no_extra(testbed, contracts):
    rows = list(csv.DictReader(contracts.splitlines()))
    shares = [float(row["claimed_travel_s"]) / float(row["travel_s"]) for row in rows]
    assert shares
    assert shares == pytest.approx([1 - math.tanh(1)] * len(rows))
