"""Settings that are given to one command and left out of the next, mistyped, or changed."""

import pytest

from deploy.engine import Project, docker, runs_in, scales
from deploy.shell import FILES, wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

UP = ("up", "--wait", *scales(station=1, uav=2))
PLUGIN = "rounding:RoundUp"
# Its contracts outlast the tests, so some are open whenever a run ends.
SQUARE = {
    "SKYLEASE_FILES": FILES,
    "SKYLEASE_SCENARIO": "square.toml",
    "SKYLEASE_OPTIONS": f"--speed 2 --set contract.learning_s=10 --set fleet.strategy={PLUGIN}",
    "SKYLEASE_PLUGINS": PLUGIN,
}


@pytest.fixture(scope="module")
def testbed(base):
    with Project(base) as project:
        yield project


def runs(testbed):
    """Oldest first."""
    [bus] = testbed.containers("bus")
    names = docker("exec", bus["Id"], "ls", "--time=birth", "-tr", "/runs").split()
    return [runs_in(bus, f"/runs/{name}") for name in names]


def test_a_mistyped_scenario_fails_and_starts_nothing(testbed):
    assert testbed.attempt(*UP, SKYLEASE_SCENARIO="stadum").returncode
    assert "stadum" in testbed.compose("logs", "scenario")
    assert testbed.containers() == []


def test_scaling_without_the_settings_keeps_the_run_and_its_plugin(testbed):
    testbed.compose(*UP, **SQUARE)
    testbed.live.wait_for_hire()
    before = testbed.container_ids()
    testbed.compose("up", "--detach", *scales(station=1, uav=3))
    assert before < testbed.container_ids()
    wait_for("a bid", lambda: "uav-3" in {m["sender"] for m in testbed.live.messages("reply")})
    assert len(runs(testbed)) == 1


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"SKYLEASE_OPTIONS": "--set fleet.uav=3"}, "fleet.uav"),
        ({"SKYLEASE_PLUGINS": "rounding:Other"}, PLUGIN),
    ],
)
def test_a_mistake_during_a_run_fails_and_leaves_the_run_alone(testbed, mistake, words):
    before = testbed.container_ids()
    assert testbed.attempt("up", "--wait", *scales(station=1, uav=3), **SQUARE | mistake).returncode
    assert words in testbed.compose("logs", "scenario")
    assert testbed.container_ids() == before
    assert not testbed.live.messages("leave")


def test_a_run_that_is_replaced_is_settled(testbed):
    assert not testbed.live.messages("settle")
    testbed.compose(
        "up", "--wait", *scales(station=1, uav=3), SKYLEASE_OPTIONS="--seed 2 --speed 20"
    )
    wait_for("the new run", lambda: len(runs(testbed)) == 2)
    old, new = runs(testbed)
    old.assert_ended_and_settled()
    new.wait_for_hire()


def test_a_run_ends_settled_at_the_limit_on_its_trace_and_no_other_begins(testbed):
    options = "--set timeouts.wall_s=0.3 --set fleet.spread_m=100 --seed 3"
    limited = SQUARE | {"SKYLEASE_OPTIONS": options, "SKYLEASE_MAX_TRACE_MB": 1}
    testbed.compose("up", "--detach", *scales(station=1, uav=3), **limited)
    wait_for("the run to end", lambda: not testbed.containers("orchestrator"))
    *_, last = kept = runs(testbed)
    assert len(kept) == 3
    last.assert_ended_and_settled()
