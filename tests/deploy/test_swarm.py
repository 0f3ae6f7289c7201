"""The Swarm stack, on a one-node swarm that the tests make and dissolve."""

from contextlib import ExitStack

import pytest

from deploy.engine import containers, docker, runs_in, secret_keys_in
from deploy.shell import SKYLEASE, attempt, environment, run, unique_name, wait_for
from support.needs import unavailable

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

# On leaving a swarm, Docker forgets the host names of all containers, on every network.
ALONE = True


class Stack:
    def __init__(self):
        self.name = unique_name()
        self._label = f"label=com.docker.stack.namespace={self.name}"

    def containers(self, service):
        return containers(f"label=com.docker.swarm.service.name={self.name}_{service}")

    @property
    def live(self):
        return runs_in(*wait_for("the bus", lambda: self.containers("bus")))

    def logs(self):
        logs = [attempt("docker", "logs", "--tail=40", c["Id"]) for c in containers(self._label)]
        return docker("stack", "ps", "--no-trunc", self.name) + "".join(e.stderr for e in logs)

    def remove(self):
        attempt("docker", "stack", "rm", self.name)
        listing = ("--quiet", f"--filter={self._label}")
        wait_for("the containers to go", lambda: not docker("ps", "--all", *listing))
        for volume in docker("volume", "ls", *listing).split():
            docker("volume", "rm", volume)


@pytest.fixture(scope="module")
def swarm(image):
    if docker("info", "--format={{.Swarm.LocalNodeState}}") != "inactive":
        pytest.skip("this engine already belongs to a swarm, which the tests leave alone")
    if containers():
        pytest.skip("other containers are running, and leaving a swarm would erase their names")
    with ExitStack() as cleanup:
        if "docker_gwbridge" not in docker("network", "ls", "--format={{.Name}}").split():
            cleanup.callback(attempt, "docker", "network", "rm", "docker_gwbridge")
        loopback = ("--listen-addr=127.0.0.1", "--advertise-addr=127.0.0.1")
        if (made := attempt("docker", "swarm", "init", *loopback)).returncode:
            unavailable(f"this engine cannot make a swarm: {made.stderr}")
        cleanup.callback(docker, "swarm", "leave", "--force")
        node = docker("info", "--format={{.Swarm.NodeID}}")
        docker("node", "update", "--label-add=skylease=hub", node)
        yield


@pytest.fixture(scope="module")
def testbed(swarm, image, tmp_path_factory):
    home = tmp_path_factory.mktemp("swarm")
    run(*SKYLEASE, "keys", "init", env=environment(SKYLEASE_HOME=home))
    settings = environment(
        # Named by its id, the image is not looked for in a registry.
        SKYLEASE_IMAGE=docker("image", "inspect", "--format={{.Id}}", image),
        SKYLEASE_KEYS=home / "keys",
        SKYLEASE_OPTIONS="--speed 200 --set timeouts.wall_s=0.3",
        SKYLEASE_STATIONS=1,
        SKYLEASE_UAVS=2,
    )
    stack = Stack()
    try:
        options = ("--resolve-image=never", "--compose-file=deploy/swarm.yml")
        docker("stack", "deploy", *options, stack.name, env=settings)
        yield stack
    finally:
        stack.remove()


def test_a_contract_completes(testbed):
    assert testbed.live.wait_for_contract()["body"]["delivered_bits"] > 0


@pytest.mark.parametrize("role", ["bus", "orchestrator", "lock", "station", "uav"])
def test_a_service_gets_only_its_own_secret_key(testbed, role):
    assert secret_keys_in(wait_for(role, lambda: testbed.containers(role))[0]) == [role]


def test_a_uav_added_by_scaling_up_wins_a_contract(testbed):
    docker("service", "scale", "--detach", f"{testbed.name}_uav=3")
    testbed.live.wait_for_contract(uav=lambda name: name == "uav-3")


def test_the_trace_keeps_the_five_rules(testbed):
    verdict = testbed.live.check()
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
