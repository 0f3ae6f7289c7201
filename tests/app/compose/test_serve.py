import subprocess
import sys

import pytest

from skylease.compose.serve import command


@pytest.mark.parametrize(
    ("service", "options", "ending"),
    [
        ("orchestrator", "--set 'name=a b'", ["orchestrator", "--forever", "--set", "name=a b"]),
        ("orchestrator", "--lockstep", ["orchestrator", "--lockstep"]),
        ("uav", "--seed 2", ["uav"]),
    ],
)
def test_only_the_orchestrator_takes_the_options(service, options, ending):
    assert command([service], {"SKYLEASE_OPTIONS": options})[-len(ending) :] == ending


def test_a_restart_does_not_begin_a_lockstep_run_again(volume):
    setup = volume.draft({"SKYLEASE_OPTIONS": "--lockstep"})
    volume.queue(setup)
    volume.advance()
    assert setup.begin()
    serve = (sys.executable, "-m", "skylease.compose.serve", "orchestrator")
    restart = subprocess.run(serve, capture_output=True, text=True)
    assert restart.returncode == 1
    assert "cannot be resumed" in restart.stderr
