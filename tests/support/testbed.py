"""A live testbed for tests, whose processes are started, signalled and stopped one by one."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from skylease_orchestrator.trace.reader import Trace

COMMAND = [sys.executable, "-m", "skylease_orchestrator"]
PATIENCE_S = 90

# One overloaded station and fast UAVs. A contract takes three wall seconds.
TINY = """
name = "tiny"
speed = 20
duration_s = 600
contract = { service_s = 60, learning_s = 10 }
fleet = { uavs = 2, speed_mps = 100, spread_m = 200, recharge_s = 20 }
station = { capacity_bps = 100e6, retry_s = 4 }
timeouts = { report_s = 10, patience_s = 20, wall_s = 0.2 }
sites = [{ name = "A", position_m = [0, 0] }, { name = "B", position_m = [400, 0] }]
crowds = [{ centre_m = [20, 0], rate_bps = 200e6, records_per_s = 20 }]
"""

# The same from a depot. A sortie takes four wall seconds, and a battery lasts for one.
TINY_DEPOT = """
name = "tiny"
speed = 20
duration_s = 300
mechanism = "second-score"
contract = { service_s = 60, learning_s = 10, kappa = 0.45 }
station = { capacity_bps = 100e6, retry_s = 4 }
timeouts = { report_s = 10, patience_s = 20, wall_s = 0.2 }
sites = [{ name = "A", position_m = [0, 0] }, { name = "B", position_m = [400, 0] }]
crowds = [{ centre_m = [20, 0], rate_bps = 200e6, records_per_s = 20 }]
depots = [{ name = "Yard", position_m = [0, -200], chargers = 2 }]

[fleet]
uavs = 2
speed_mps = 40
climb_mps = 10
descent_mps = 10
launch_s = 2
battery_wh = 1
recharge_s = 20
energy_price = 0.1
"""


def wait_for(condition, what="the condition", patience_s=PATIENCE_S):
    """The condition's first true value."""
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        if time.monotonic() > deadline_s:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(0.05)
    return value


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port_pair():
    """A free port whose next one up is free too, below the range that outgoing connections use."""
    for port in range(20_000 + os.getpid() % 1000 * 12, 32_000, 2):
        with closing(socket.socket()) as first, closing(socket.socket()) as second:
            try:
                first.bind(("127.0.0.1", port))
                second.bind(("127.0.0.1", port + 1))
            except OSError:
                continue
            return port
    pytest.fail("no two free ports in a row")


class Testbed:
    """Use as a context manager. Keys are in `home / "keys"`, and the run is in `run`."""

    __test__ = False

    def __init__(self, folder, scenario=TINY):
        self.folder, self.home, self.run = folder, folder / "home", folder / "run"
        self.scenario = folder / "scenario.toml"
        self.scenario.write_text(scenario)
        self.address = "tcp://127.0.0.1:0"
        self.processes = {}
        self._commands = {}
        self._trace = None

    def __enter__(self):
        return self

    def __exit__(self, kind, *error):
        for name, process in self.processes.items():
            process.kill()
            process.wait()
            if kind:
                print(f"--- {name}\n{self.log(name)[-3000:]}")
        if self._trace:
            self._trace.close()

    def up(self, *settings, stations=1, uavs=2, forever=True):
        """Start everything, with the UAVs in one process named `uavs`, and wait for the clock."""
        self.start_bus()
        self.start_orchestrator(f"fleet.uavs={uavs}", *settings, forever=forever)
        self.start("lock", "lock")
        self.start("stations", "station", f"--count={stations}")
        if uavs:
            self.start("uavs", "uav", f"--count={uavs}")
        self.expect("tick", phase="running")
        return self

    def start_bus(self, *arguments):
        self.start("bus", "bus", f"--out={self.run}", *arguments)
        output = self.folder / "bus.out"
        self.address = wait_for(lambda: self._watch() and output.read_text(), "the bus").strip()

    def start_orchestrator(self, *settings, forever=True):
        options = [f"--set={each}" for each in settings] + ["--forever"] * forever
        self.start("orchestrator", "orchestrator", str(self.scenario), "--wait-s=60", *options)

    def start(self, name, *command):
        """Run a `skylease` command against this bus. With no command, run `name`'s again."""
        self._commands[name] = command or self._commands[name]
        return self.spawn(name, [*COMMAND, *self._commands[name]])

    def spawn(self, name, command):
        environment = {
            "SKYLEASE_HOME": str(self.home),
            "SKYLEASE_BUS": self.address,
            "SKYLEASE_LOG_FORMAT": "json",
        }
        with (
            (self.folder / f"{name}.out").open("w") as out,
            (self.folder / f"{name}.log").open("a") as log,
        ):
            self.processes[name] = subprocess.Popen(
                command, stdout=out, stderr=log, env=os.environ | environment, cwd=self.folder
            )
        return self.processes[name]

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    @property
    def trace(self):
        if self._trace is None:
            wait_for(lambda: self._watch() and (self.run / "trace.sqlite").exists(), "a trace")
            self._trace = Trace.open(self.run)
        return self._trace

    def expect(self, type_, *, after=0, agent=None, round=None, where=None, **fields):
        """Wait for the first message of a type whose body has these fields."""

        def found():
            self._watch()
            for entry in list(self.trace.entries(type_, after=after, agent=agent, round=round)):
                matches = all(getattr(entry.message.body, k) == v for k, v in fields.items())
                if matches and (where is None or where(entry.message)):
                    return entry
            return None

        return wait_for(found, f"{type_} {agent or ''} {fields or ''}")

    def expect_contract(self, after=None, agent=None):
        """Wait for a contract that is awarded from now on to complete. Gives its `settle`."""
        after = self.trace.last_seq if after is None else after
        return self.expect(
            "settle",
            after=after,
            agent=agent,
            status="completed",
            where=lambda message: list(
                self.trace.entries("award", round=message.round, after=after)
            ),
        )

    def finish(self):
        """End the run as Ctrl-C on the orchestrator would, and give the trace."""
        self.processes["orchestrator"].send_signal(signal.SIGINT)
        for name in ("orchestrator", "bus"):
            assert self.processes[name].wait(PATIENCE_S) == 0, self.log(name)
        return self.trace

    def _watch(self):
        """Fail at once if a process has crashed."""
        for name, process in self.processes.items():
            if process.poll() and "Traceback" in self.log(name):
                pytest.fail(f"{name} crashed:\n{self.log(name)[-3000:]}")
        return True
