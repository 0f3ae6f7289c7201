"""Each release's scenarios hire and pay as they did, and its examples work unchanged."""

import shlex
import signal
import subprocess
import sys

import pytest
from skylease_orchestrator.trace.check import check

from released.record import results
from released.stored import RELEASES, differences, files, read_json, unpack
from skylease import open_run, simulate
from support.testbed import COMMAND, PATIENCE_S, Testbed

EXAMPLE_MODULES = "bidding", "kernels", "tender", "threshold", "radio_map"


def for_each_run(name):
    return pytest.mark.parametrize(
        ("release", "name", "released"),
        [
            pytest.param(path.parent, run, released, id=f"{path.parent.name}/{run}")
            for path in files(name)
            for run, released in read_json(path).items()
        ],
    )


def for_each_release(pattern):
    chosen = [release for release in RELEASES if any(release.glob(pattern))]
    return pytest.mark.parametrize("release", chosen, ids=lambda release: release.name)


@pytest.fixture
def examples(release, tmp_path, monkeypatch):
    """The folder as it was released. Today's has modules of the same names."""
    folder = unpack(release / "examples.tar.xz", tmp_path)
    monkeypatch.setattr(sys, "path", [str(folder / "plugins"), *sys.path])
    for module in EXAMPLE_MODULES:
        monkeypatch.delitem(sys.modules, module, raising=False)
    yield folder
    for module in EXAMPLE_MODULES:
        sys.modules.pop(module, None)


@pytest.fixture
def scenario(release, name, request):
    if name == "plugins":
        return request.getfixturevalue("examples") / "plugins" / "scenario.toml"
    if name == "white-night":
        return request.getfixturevalue("real_data") / "melbourne" / "white-night.toml"
    stored = release / "scenarios" / f"{name}.toml"
    return stored if stored.exists() else name


@for_each_run("runs.json")
def test_under_the_papers_station_a_scenario_is_as_released(scenario, released):
    with simulate(scenario) as run:
        assert differences(results(run), released) == []


@for_each_run("proactive.json")
def test_the_proactive_station_is_as_last_recorded(scenario, released):
    """This is no promise. When that station improves, record it again: README.md says how."""
    with simulate(scenario) as run:
        assert differences(results(run), released) == []


@for_each_release("scenarios/lockstep.toml")
def test_a_slightly_slower_craft_is_noticed(release):
    released = read_json(release / "runs.json")["lockstep"]
    slower = {"fleet.speed_mps": 24.999}
    with simulate(release / "scenarios" / "lockstep.toml", changes=slower) as run:
        found = {line.split("/")[1] for line in differences(results(run), released)}
    assert found >= {"contracts", "outcomes", "summary", "course_sums"}


@for_each_release("scenarios/lockstep.toml")
@pytest.mark.parametrize(
    "changes", [{"station.policy": "threshold:Threshold"}, {"radio.model": "radio_map:GainMap"}]
)
def test_the_released_policy_and_radio_model_still_hire(release, examples, changes):
    with simulate(release / "scenarios" / "lockstep.toml", changes=changes) as run:
        assert run.summary["relief"] > 0.5
        assert run.check().violations == []


@pytest.mark.slow
@for_each_release("scenarios/lockstep.toml")
@pytest.mark.parametrize("outside", [False, True], ids=["built-in", "released-script"])
def test_a_run_in_lockstep_hires_as_released(release, examples, tmp_path, outside):
    command = [*COMMAND, "run", release / "scenarios" / "lockstep.toml", "--lockstep", "--out=run"]
    if outside:
        command += ["--uav-command", shlex.join([sys.executable, str(examples / "uav.py")])]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=PATIENCE_S)
    released = read_json(release / "runs.json")["lockstep"]["contracts"]
    with open_run(tmp_path / "run") as run:
        # The script recharges after a contract, so only its first is that of a built-in UAV.
        count = 2 if outside else None
        assert differences(results(run)["contracts"][:count], released[:count]) == []
        assert run.check().violations == []


@pytest.mark.slow
@for_each_release("examples.tar.xz")
@pytest.mark.parametrize("policy", ["paper", "proactive"])
def test_the_released_uav_script_is_hired_and_paid(examples, tmp_path, policy):
    with Testbed(tmp_path) as testbed:
        testbed.up(f"station.policy={policy}", uavs=0)
        assert testbed.start("keys", "keys", "issue", "acme").wait(PATIENCE_S) == 0
        uav = testbed.spawn("example", [sys.executable, examples / "uav.py", "--key", "acme.key"])
        paid = testbed.expect_contract(after=0, agent="acme.uav-1")
        testbed.expect("receipt", round=paid.message.round)
        uav.send_signal(signal.SIGINT)
        assert uav.wait(PATIENCE_S) == 0, testbed.log("example")
        trace = testbed.finish()
        assert check(trace).violations == []
        assert not list(trace.entries("dropped"))
