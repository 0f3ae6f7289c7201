"""One small testbed, from `up` to `down`, with a mounted scenario and a plug-in."""

import json

import pytest

from deploy.engine import Project, docker, free_ports, is_healthy, secret_keys_in
from deploy.shell import FILES, SKYLEASE, environment, started, wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

PLUGIN = "rounding:RoundUp"
REPLICAS = {"station": 1, "uav": 2}
CONTAINERS = 4 + sum(REPLICAS.values())


@pytest.fixture(scope="module")
def bus_port():
    return free_ports(2)


@pytest.fixture(scope="module")
def testbed(base, bus_port):
    with Project(
        base,
        "deploy/publish-bus.yml",
        SKYLEASE_PUBLISH=f"127.0.0.1:{bus_port}-{bus_port + 1}",
        SKYLEASE_FILES=FILES,
        SKYLEASE_SCENARIO="square.toml",
        SKYLEASE_OPTIONS=f"--set fleet.strategy={PLUGIN}",
        SKYLEASE_PLUGINS=PLUGIN,
    ) as project:
        project.up(**REPLICAS)
        yield project


def names(testbed, role):
    return {each["sender"] for each in testbed.live.messages("ready") if role in each["sender"]}


def address(testbed, container):
    return container["NetworkSettings"]["Networks"][f"{testbed.name}_testbed"]["IPAddress"]


def test_every_container_becomes_healthy(testbed):
    testbed.wait_until_healthy(CONTAINERS)


def test_no_container_runs_as_root(testbed):
    assert {docker("exec", each["Id"], "id", "-u") for each in testbed.containers()} == {"10001"}


def test_a_contract_completes(testbed):
    assert testbed.live.wait_for_contract()["body"]["delivered_bits"] > 0


@pytest.mark.parametrize("role", ["orchestrator", "lock", "station", "uav"])
def test_a_container_holds_only_its_own_key(testbed, role):
    assert secret_keys_in(testbed.containers(role)[0]) == [role]


def test_the_dashboard_holds_no_key(testbed):
    assert secret_keys_in(*testbed.containers("dashboard")) == []


def test_one_station_container_takes_on_every_overloaded_station(testbed):
    wait_for("two stations", lambda: len(names(testbed, "station")) == 2)


def test_uavs_bid_by_the_mounted_plugin(testbed):
    awards = wait_for("an award", lambda: testbed.live.messages("award"))
    claims_s = [award["body"]["travel_s"] for award in awards]
    assert claims_s == pytest.approx([round(claim_s) for claim_s in claims_s])


def test_the_dashboard_answers_at_the_address_that_it_prints(testbed):
    url = f"http://127.0.0.1:{testbed.port}"
    wait_for("the address", lambda: url in testbed.compose("logs", "dashboard"))
    assert "Skylease" in testbed.dashboard()


def test_the_dashboard_says_which_container_is_which_agent(testbed):
    def hosts():
        agents = json.loads(testbed.dashboard("api/agents"))
        return {each["host"] for each in agents if each["role"] == "uav"}

    ids = {each["Id"][:12] for each in testbed.containers("uav")}
    wait_for("the ids of the UAVs' containers", lambda: hosts() == ids)


def test_the_dashboard_is_published_on_loopback_only(testbed):
    [dashboard] = testbed.containers("dashboard")
    assert docker("port", dashboard["Id"]) == f"8050/tcp -> 127.0.0.1:{testbed.port}"


def test_a_uav_added_by_scaling_up_wins_a_contract(testbed):
    old, before = names(testbed, "uav"), testbed.container_ids()
    testbed.up(**REPLICAS | {"uav": 4})
    assert before < testbed.container_ids()
    testbed.live.wait_for_contract(uav=lambda name: name not in old)


def test_uavs_removed_by_scaling_down_take_their_leave(testbed):
    testbed.up(**REPLICAS)
    wait_for("two UAVs to leave", lambda: len(testbed.live.messages("leave")) == 2)


def test_an_outside_uav_joins_the_published_bus_with_an_issued_key(testbed, bus_port, tmp_path):
    issue = "skylease keys issue acme --role uav --out /tmp/acme.key >&2 && cat /tmp/acme.key"
    key = tmp_path / "acme.key"
    key.write_text(testbed.compose("exec", "-T", "bus", "sh", "-c", issue))
    options = ("--bus", f"tcp://127.0.0.1:{bus_port}", "--key", key, "--plugin", PLUGIN)
    settings = environment(SKYLEASE_HOME=tmp_path)
    with started(*SKYLEASE, "uav", *options, "--plugin-path", FILES, env=settings):
        testbed.live.wait_for_contract(uav=lambda name: name.startswith("acme."))


def test_recreated_uavs_get_their_identities_back(testbed):
    old, mark = names(testbed, "uav"), testbed.live.now()
    testbed.compose("up", "--detach", "--no-deps", "--force-recreate", "--scale=uav=2", "uav")
    testbed.live.wait_for_contract(after=testbed.live.now())
    returned = {each["sender"] for each in testbed.live.messages("ready") if each["seq"] > mark}
    assert returned
    assert returned <= old


def test_contracts_complete_after_the_bus_restarts(testbed):
    testbed.compose("restart", "bus")
    testbed.live.wait_for_contract(after=testbed.live.now())


def test_contracts_complete_after_the_bus_is_killed_and_returns_at_another_address(testbed, image):
    [bus] = testbed.containers("bus")
    docker("kill", bus["Id"])
    network = f"--network={testbed.name}_testbed"
    squatter = docker("run", "--detach", network, "--entrypoint=sleep", image, "600")
    try:
        docker("start", bus["Id"])
    finally:
        docker("rm", "--force", squatter)
    assert address(testbed, *testbed.containers("bus")) != address(testbed, bus)
    testbed.live.wait_for_contract(after=testbed.live.now())


def test_a_station_cut_from_the_network_turns_unhealthy_and_hires_again_afterwards(testbed):
    testbed.wait_until_healthy(CONTAINERS)
    network, [station] = f"{testbed.name}_testbed", testbed.containers("station")
    docker("network", "disconnect", network, station["Id"])
    try:
        wait_for("it to turn unhealthy", lambda: not is_healthy(*testbed.containers("station")))
    finally:
        docker("network", "connect", network, station["Id"])
    testbed.live.wait_for_contract(after=testbed.live.now())


def test_a_killed_station_shows_as_dead_and_returns_to_rounds_with_short_names(testbed):
    def silent():
        return set(json.loads(testbed.dashboard("api/status"))["silent"])

    [station] = testbed.containers("station")
    docker("kill", station["Id"])
    wait_for("the dashboard to miss it", lambda: silent() >= names(testbed, "station"))
    mark = testbed.live.now()
    docker("start", station["Id"])
    settled = testbed.live.wait_for_contract(after=mark)
    assert len(settled["round"].partition(":")[2]) < 6
    wait_for("the dashboard to find it", lambda: not silent() & names(testbed, "station"))


def test_no_container_has_crashed(testbed):
    assert [each["RestartCount"] for each in testbed.containers()] == [0] * CONTAINERS


@pytest.fixture(scope="module")
def ended(testbed):
    """The marks that the bus left each time it resumed the run, read after `down`."""
    testbed.compose("down")
    assert testbed.containers() == []
    return testbed.kept.messages("resumed")


def test_the_trace_outlives_the_containers_and_spans_every_restart(ended):
    assert len(ended) == 2


def test_the_trace_keeps_the_five_rules(testbed, ended):
    verdict = testbed.kept.check()
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_down_leaves_a_summary_beside_the_trace(testbed, ended):
    cat = ("--entrypoint=sh", "cli", "-c", "cat /runs/*/summary.json")
    assert json.loads(testbed.compose("run", "--rm", "-T", *cat))["completed"] > 0


def test_the_next_up_begins_a_new_run_and_keeps_the_old(testbed, ended):
    testbed.up(**REPLICAS)
    [bus] = testbed.containers("bus")
    wait_for("a new run", lambda: len(docker("exec", bus["Id"], "ls", "/runs").split()) == 2)
    testbed.live.wait_for_contract()
