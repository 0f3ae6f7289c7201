"""A testbed on two hosts: network namespaces joined by one cable, with no folder in common."""

import os
import shutil
from contextlib import ExitStack

import pytest

from deploy.shell import FILES, SKYLEASE, Runs, attempt, environment, run, started, unique_name
from support.needs import unavailable

pytestmark = [pytest.mark.compose, pytest.mark.timeout(600)]

ADDRESSES = {"hub": "10.77.0.1", "edge": "10.77.0.2"}
BUS = ("--bus", f"tcp://{ADDRESSES['hub']}:5555")


class Host:
    def __init__(self, name, home):
        self.namespace, self.home = f"{unique_name()}-{name}", home
        self.skylease = (
            *("ip", "netns", "exec", self.namespace),
            *("env", f"SKYLEASE_HOME={home}", *SKYLEASE),
        )

    def ip(self, *arguments):
        run("ip", "-netns", self.namespace, *arguments)

    def start(self, *arguments):
        return started(*self.skylease, *arguments, env=environment())


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    if os.geteuid() != 0 or not shutil.which("ip"):
        unavailable("network namespaces need root and iproute2")
    with ExitStack() as cleanup:
        hub, edge = hosts = [Host(name, tmp_path_factory.mktemp(name)) for name in ADDRESSES]
        for host in hosts:
            run("ip", "netns", "add", host.namespace)
            cleanup.callback(run, "ip", "netns", "delete", host.namespace)
        hub.ip("link", "add", "eth0", "type", "veth", "peer", "eth0", "netns", edge.namespace)
        for host, address in zip(hosts, ADDRESSES.values(), strict=True):
            host.ip("address", "add", f"{address}/30", "dev", "eth0")
            host.ip("link", "set", "eth0", "up")
            host.ip("link", "set", "lo", "up")
        yield hub, edge


@pytest.fixture(scope="module")
def runs(hosts):
    """The hub has the services. The edge has the stations, and an outside operator's UAVs."""
    hub, edge = hosts
    run(*hub.skylease, "keys", "init")
    uav_key = edge.home / "acme.key"
    run(*hub.skylease, "keys", "issue", "acme", "--role", "uav", "--out", uav_key)
    station_key = shutil.copy(hub.home / "keys" / "station" / "station.key", edge.home)
    with (
        hub.start("bus", "--bus", "tcp://0.0.0.0:5555", "--runs", hub.home / "runs"),
        hub.start("orchestrator", FILES / "square.toml", "--forever", *BUS),
        hub.start("lock", *BUS),
        edge.start("uav", "--count", 2, *BUS, "--key", uav_key),
        edge.start("station", "--fill", *BUS, "--key", station_key),
    ):
        yield Runs(SKYLEASE, hub.home / "runs")


def test_agents_on_another_host_complete_a_contract(runs):
    assert runs.wait_for_contract()["to"].startswith("acme.uav-")


def test_a_key_from_another_testbed_is_refused_by_name(hosts, runs):
    _, edge = hosts
    run(*edge.skylease, "keys", "init")
    stranger = attempt(*edge.skylease, "uav", *BUS)
    assert stranger.returncode != 0
    assert "wrong key" in stranger.stderr


def test_the_trace_keeps_the_five_rules(runs):
    runs.wait_for_contract()
    verdict = runs.check()
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
