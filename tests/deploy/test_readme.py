"""The README's Compose commands, typed in order in a fresh clone that an ordinary user owns."""

import os
import re
import shlex
from itertools import takewhile

import pytest

from deploy.engine import Project, is_healthy
from deploy.shell import clone, environment, run, wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

OWNER = 1234 if os.geteuid() == 0 else os.geteuid()


@pytest.fixture(scope="module")
def testbed(base, tmp_path_factory):
    folder = clone(tmp_path_factory.mktemp("clone") / "skylease")
    os.chown(folder, OWNER, -1)
    with Project(base, folder=folder) as project:
        yield project


@pytest.fixture(scope="module")
def lines(testbed):
    blocks = re.findall(r"```sh\n(.*?)```", (testbed.folder / "README.md").read_text(), re.DOTALL)
    return next(block for block in blocks if "docker compose" in block).splitlines()


@pytest.fixture
def type_next(testbed, lines):
    def type_next():
        return run(*testbed.line(*shlex.split(lines.pop(0), comments=True)), env=environment())

    return type_next


def test_the_first_command_starts_four_services_four_stations_and_fourteen_uavs(testbed, type_next):
    type_next()
    assert [is_healthy(each) for each in testbed.containers()] == [True] * 22
    testbed.live.wait_for_hire()


def test_the_clock_starts_once_every_station_has_joined(testbed):
    messages = testbed.live.messages("ready", "tick")
    before = takewhile(lambda each: each["body"].get("phase") != "running", messages)
    early, everyone = ({each["sender"] for each in some} for some in (before, messages))
    assert "station-4" in early
    assert not [name for name in everyone - early if name.startswith("station")]


def test_the_log_ends_near_the_address_of_the_dashboard(testbed):
    """In order of time, as `up` shows it in the foreground."""
    lines = testbed.compose("logs", "--timestamps", "--no-log-prefix").splitlines()
    news = sorted(line for line in lines if "warning" not in line)
    assert f"http://127.0.0.1:{testbed.port}" in "".join(news[-20:])


def test_the_second_adds_uavs_to_that_run(testbed, type_next):
    before = testbed.container_ids()
    type_next()
    assert before < testbed.container_ids()
    wait_for("uav-20", lambda: "uav-20" in {m["sender"] for m in testbed.live.messages("ready")})
    assert not testbed.live.messages("leave")


def test_the_third_shows_the_trace(type_next):
    assert re.search(r"station-\d+ .*uav-\d+ .*award|award .*station-\d+ .*uav-\d+", type_next())


def test_the_fourth_puts_a_report_on_the_host_that_the_user_owns(testbed, type_next):
    type_next()
    [report] = testbed.folder.glob("*.html")
    assert "stadium" in report.read_text()
    assert report.stat().st_uid == OWNER


def test_the_last_ends_the_run_with_every_contract_settled(testbed, type_next, lines):
    type_next()
    assert (lines, testbed.containers()) == ([], [])
    testbed.kept.assert_ended_and_settled()


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ("trace copy /runs runs/first", "runs/first/contracts.csv"),
        ("trace export /runs --out trace.csv", "trace.csv"),
        ("simulate --set duration_s=60 --out short", "short/summary.json"),
    ],
)
def test_one_command_writes_a_file_for_the_user(testbed, command, written):
    testbed.compose("run", "--rm", "cli", *command.split())
    assert (testbed.folder / written).stat().st_uid == OWNER


def test_the_user_can_still_write_among_the_runs(testbed):
    assert "stadium" in testbed.compose(
        "run", "--rm", "cli", "trace", "summary", "/runs", "--write"
    )
