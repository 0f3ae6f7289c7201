import fcntl
import os
import shutil

import pytest

from deploy.engine import builder, docker
from deploy.shell import ROOT, attempt, environment, run
from support.needs import unavailable

# It stays after the tests, so that the next build reuses its layers.
IMAGE = "skylease-test"


def choose_base():
    """SKYLEASE_BASE, else the stand-in, else the official image."""
    chosen = os.environ.get("SKYLEASE_BASE")
    if not chosen and os.geteuid() == 0 and shutil.which("debootstrap"):
        chosen = run(ROOT / "deploy" / "stand-in-base.sh")
    return chosen or "python:3.11-slim-bookworm"


@pytest.fixture(scope="session")
def base(tmp_path_factory):
    """The image to build on. One worker fills the build cache, and the others wait for it."""
    if not shutil.which("docker") or attempt("docker", "info").returncode:
        unavailable("no Docker engine answers")
    with (tmp_path_factory.getbasetemp().parent / "build.lock").open("a") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        chosen = choose_base()
        options = ("--file=deploy/Dockerfile", f"--build-arg=BASE={chosen}", f"--tag={IMAGE}")
        docker("build", *options, ".", env=environment(**builder()))
    return chosen


@pytest.fixture(scope="session")
def image(base):
    return IMAGE


@pytest.fixture(scope="module", autouse=True)
def turn_at_the_engine(request, tmp_path_factory):
    """Modules share the engine, except one that sets `ALONE`."""
    alone = getattr(request.module, "ALONE", False)
    with (tmp_path_factory.getbasetemp().parent / "engine.lock").open("a") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Show the services' logs beside a failure."""
    report = yield
    if report.failed and (testbed := item.funcargs.get("testbed")):
        report.sections.append(("Logs of the services", testbed.logs()))
    return report
