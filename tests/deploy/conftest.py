import os
import shutil

import pytest

from deploy.engine import Project
from deploy.shell import ROOT, attempt, run
from support.needs import unavailable

# It stays after the tests, so that the next build reuses its layers.
IMAGE = "skylease-test"


@pytest.fixture(scope="session")
def image():
    """Built by Compose: on SKYLEASE_BASE, else on the stand-in, else on the official base."""
    if not shutil.which("docker") or attempt("docker", "info").returncode:
        unavailable("no Docker engine answers")
    base = os.environ.get("SKYLEASE_BASE", "")
    if not base and os.geteuid() == 0 and shutil.which("debootstrap"):
        base = run(ROOT / "deploy" / "stand-in-base.sh")
    Project(IMAGE, SKYLEASE_BASE=base).compose("build")
    return IMAGE


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Show the services' logs beside a failure."""
    report = yield
    if report.failed and (testbed := item.funcargs.get("testbed")):
        report.sections.append(("Logs of the services", testbed.logs()))
    return report
