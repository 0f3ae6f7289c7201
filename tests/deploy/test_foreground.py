"""`docker compose up` in a terminal, until Ctrl-C."""

import signal
import subprocess

import pytest

from deploy.engine import Project, scales
from deploy.shell import FILES, PATIENCE_S, environment, wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]


@pytest.fixture
def testbed(base):
    with Project(base, SKYLEASE_FILES=FILES, SKYLEASE_SCENARIO="square.toml") as project:
        yield project


def test_it_shows_the_address_when_the_clock_starts_and_ctrl_c_settles_the_run(testbed, tmp_path):
    up, screen = testbed.line("docker", "compose", "up", *scales(station=1, uav=2)), tmp_path / "up"
    with (
        screen.open("w") as out,
        subprocess.Popen(up, stdout=out, stderr=out, env=environment()) as process,
    ):
        try:
            address = f"dashboard=http://127.0.0.1:{testbed.port}"
            wait_for("the address", lambda: address in screen.read_text())
            testbed.live.wait_for_hire()
            process.send_signal(signal.SIGINT)
            process.wait(PATIENCE_S)
        finally:
            process.kill()
    assert testbed.containers() == []
    testbed.kept.assert_ended_and_settled()
