"""`chaos --jobs` when a worker dies."""

import json
import subprocess

import psutil
import pytest

from support.testbed import COMMAND, PATIENCE_S, wait_for


@pytest.mark.slow
def test_the_search_goes_on_when_a_worker_is_killed():
    command = [*COMMAND, "chaos", "--seeds=22", "--jobs=2", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            parent = psutil.Process(process.pid)

            def workers():
                return [c for c in parent.children() if "spawn_main" in " ".join(c.cmdline())]

            wait_for(lambda: len(workers()) == 2 and sum(workers()[0].cpu_times()) > 1.5)
            for worker in workers():
                worker.kill()
            assert json.loads(process.communicate(timeout=PATIENCE_S)[0])["seeds"] == 22
        finally:
            process.kill()
