"""Skylease, installed away from the checkout with only its declared dependencies."""

import csv
import sys

import pytest

from deploy.shell import ROOT, environment, run
from support.manual import python_in
from support.needs import unavailable

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

SHORT_STADIUM = ("--speed=200", "--set=duration_s=2000", "--set=timeouts.wall_s=0.3")


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """Both installs share it, so that the dependencies are fetched once."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder)
    return folder


@pytest.fixture
def wheel(tmp_path):
    """Built from the source archive, as a release is."""
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist")
    return next((tmp_path / "dist").glob("*.whl"))


@pytest.fixture
def git_url():
    if not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_an_installed_skylease_runs_the_stadium_and_the_api(source, request, venv, tmp_path):
    away = {"cwd": tmp_path, "env": environment(SKYLEASE_HOME=tmp_path / "home", PYTHONPATH="")}
    run(venv / "bin/pip", "uninstall", "--yes", "skylease", **away)
    run(venv / "bin/pip", "install", "--no-compile", request.getfixturevalue(source), **away)
    run(venv / "bin/skylease", "run", "--out=run", "--set=fleet.uavs=4", *SHORT_STADIUM, **away)
    with (tmp_path / "run/contracts.csv").open() as table:
        assert "completed" in {row["status"] for row in csv.DictReader(table)}
    run(venv / "bin/python", "-c", python_in("api.md"), **away)
