"""Which image runs: the one of this clone's source as it is now."""

from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import pytest

from deploy.engine import Project, docker, scales
from deploy.shell import FILES, ROOT, attempt, clone, run, unique_name
from support.needs import unavailable

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

VERSION = version("skylease")
UP = ("up", "--wait", *scales(station=1, uav=2))
ASK_CLI = ("run", "--rm", "-T", "cli", "--version")
SLOW = "--speed 2 --set contract.learning_s=10"
SQUARE = {"SKYLEASE_FILES": FILES, "SKYLEASE_SCENARIO": "square.toml", "SKYLEASE_OPTIONS": SLOW}


@pytest.fixture(scope="module")
def testbed(base, tmp_path_factory):
    with Project(base, folder=clone(tmp_path_factory.mktemp("clone") / "one")) as project:
        yield project


def test_cli_works_before_the_first_build(testbed):
    assert testbed.compose(*ASK_CLI).endswith(f"skylease {VERSION}")


def test_cli_then_prints_only_its_own_output(testbed):
    assert testbed.compose(*ASK_CLI) == f"skylease {VERSION}"


def test_the_dashboard_works_before_the_first_build(testbed):
    testbed.compose("up", "--wait", "--no-deps", "dashboard")
    assert "Skylease" in testbed.dashboard()


def test_two_clones_share_no_image(testbed, tmp_path):
    folders = testbed.folder, clone(tmp_path / "two")
    ours, theirs = (set(docker("compose", "config", "--images", cwd=f).split()) for f in folders)
    assert ours
    assert ours.isdisjoint(theirs)


def test_two_projects_that_are_built_at_once_each_keep_their_own_image(base):
    def build(project):
        project.compose("build", "scenario")
        return docker("images", "--quiet", f"skylease:{project.name}")

    with Project(base) as one, Project(base) as two, ThreadPoolExecutor() as pool:
        first = list(pool.map(build, (one, two)))
        assert first[0] != first[1]
        assert [build(one), build(two)] == first


def test_after_a_pull_the_new_source_runs_and_the_run_goes_on(testbed):
    testbed.compose(*UP, **SQUARE)
    hire = testbed.live.wait_for_hire()
    project = testbed.folder / "pyproject.toml"
    project.write_text(project.read_text().replace(f'"{VERSION}"', '"9.9"', 1))
    testbed.compose(*UP)
    assert testbed.compose(*ASK_CLI) == "skylease 9.9"
    for container in testbed.containers():
        assert docker("exec", container["Id"], "skylease", "--version") == "skylease 9.9"
    assert hire in testbed.live.messages("confirm")
    testbed.compose("down")
    testbed.kept.assert_ended_and_settled()


def test_buildx_builds_the_image(base):
    if attempt("docker", "buildx", "version").returncode:
        unavailable("Buildx is not installed")
    options = ("--load", "--file=deploy/Dockerfile", f"--build-arg=BASE={base}")
    docker("buildx", "build", *options, f"--tag={(tag := unique_name())}", ROOT)
    try:
        assert "stadium" in run("docker", "run", "--rm", tag, "simulate", "--out=/tmp/run")
    finally:
        docker("rmi", tag)
