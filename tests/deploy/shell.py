"""Runs the commands that a user would type, and waits for what they bring about."""

import json
import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from support.needs import unavailable

ROOT = Path(__file__).parents[2]
FILES = Path(__file__).with_name("files")
SKYLEASE = (sys.executable, "-m", "skylease_orchestrator")
PATIENCE_S = 300


def environment(**settings):
    """This process's environment, less the user's own choices for Skylease and Compose."""
    theirs = ("SKYLEASE_", "COMPOSE_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
    return kept | {name: str(value) for name, value in settings.items()}


def attempt(*command, cwd=ROOT, env=None):
    words = [str(word) for word in command]
    return subprocess.run(
        words, cwd=cwd, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


def run(*command, **options):
    """The output of a command that must succeed."""
    done = attempt(*command, **options)
    succeeded = done.returncode == 0 or only_the_engine_miscounted(done.stderr)
    assert succeeded, f"{done.args}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout.strip()


def only_the_engine_miscounted(stderr):
    """Whether the one error is Docker's refusal to remove a network that holds no container.

    Engine 20.10 can lose count of a network's endpoints when many come and go at once. It then
    keeps the network until it is restarted.
    """
    errors = [line for line in stderr.splitlines() if re.search("error|failed", line, re.I)]
    found = [re.search(r"network (\S+) id \w+ has active endpoints", line) for line in errors]
    count = ("docker", "network", "inspect", "--format={{len .Containers}}")
    return bool(found) and all(m and attempt(*count, m[1]).stdout.strip() == "0" for m in found)


@contextmanager
def started(*command, env):
    """Keep a command running, and stop it as a service manager would."""
    with subprocess.Popen([str(word) for word in command], env=env) as process:
        try:
            yield
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def clone(folder):
    """Of the last commit."""
    if not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    run("git", "clone", "--quiet", ROOT, folder)
    return folder


def unique_name():
    return f"skyleasetest{secrets.token_hex(3)}"


def wait_for(what, find):
    """The first true value that `find` returns."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := find()):
        assert time.monotonic() < deadline, f"waited {PATIENCE_S} s for {what}"
        time.sleep(2)
    return found


class Runs:
    """The newest run in a folder, read by a `skylease` command that can see the folder."""

    def __init__(self, skylease, folder):
        self._trace, self._folder = (*skylease, "trace"), folder

    def messages(self, *types):
        """Those of these types, in bus order. There are none until the run has begun."""
        filters = (f"--type={each}" for each in types)
        done = attempt(*self._trace, "export", self._folder, "--format=jsonl", *filters)
        too_early = "holds no" in done.stderr or "no such run" in done.stderr
        assert done.returncode == 0 or too_early, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    def now(self):
        """The position of the latest request."""
        return wait_for("a request", lambda: self.messages("request"))[-1]["seq"]

    def wait_for_hire(self):
        return wait_for("a contract to begin", lambda: self.messages("confirm"))[-1]

    def wait_for_contract(self, after=0, uav=lambda name: True):
        """The settlement of a contract that is requested after that message, and served in full."""

        def find():
            messages = [each for each in self.messages("request", "settle") if each["seq"] > after]
            rounds = {each["round"] for each in messages if each["type"] == "request"}
            settled = [each for each in messages if each["type"] == "settle"]
            return [
                each
                for each in settled
                if each["round"] in rounds
                and each["body"]["status"] == "completed"
                and uav(each["to"])
            ]

        return wait_for("a contract to complete", find)[0]

    def check(self):
        return attempt(*self._trace, "check", self._folder)

    def assert_ended_and_settled(self):
        messages = self.messages("confirm", "receipt", "tick")
        begun, paid = (
            {each["round"] for each in messages if each["type"] == kind}
            for kind in ("confirm", "receipt")
        )
        assert begun
        assert begun <= paid
        assert [each["body"]["phase"] for each in messages if each["type"] == "tick"][-1] == "ended"
        verdict = self.check()
        assert verdict.returncode == 0, verdict.stdout + verdict.stderr
