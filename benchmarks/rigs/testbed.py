"""A live testbed as `skylease run` starts it, and a station whose rounds can be timed."""

import itertools
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import zmq

from skylease_models.market.contract import Menu, Terms
from skylease_orchestrator.bus.keyring import key_path, read_key
from skylease_orchestrator.runners.live.home import keys_folder
from skylease_orchestrator.runners.live.launcher import Launcher
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.header import FILE
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from skylease_protocol import Message, Reply, Request, decode
from skylease_protocol.link import Address, Link
from skylease_protocol.messages.session import Join, Ping, Tick
from skylease_protocol.names import Role

_DEMAND_BITS = 3.24e11
REQUEST = Request(
    demand_bits=_DEMAND_BITS,
    service_point_m=(0.0, 260.0, 60.0),
    kappa=0.1,
    gamma=Menu.of_paper(_DEMAND_BITS, Terms()).gamma,
    min_power_w=1.0,
    gain=3e5,
    hotspot=1,
    part=0,
    token=1,
    expires_s=1e9,
)


@contextmanager
def launched(
    scenario: str, changes: dict[str, Any], processes: int, keys: bool = True
) -> Iterator[tuple[Launcher, Trace]]:
    """Yields once the clock is running."""
    world = World(load_scenario(scenario, changes), live=True)
    arguments = [scenario, *(f"--set={key}={json.dumps(value)}" for key, value in changes.items())]
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, SKYLEASE_HOME=scratch):
        folder = Path(scratch) / "run"
        with Launcher(folder, ["--log-level=warning", *["--no-keys"] * (not keys)], print) as up:
            up.start(world, arguments, "tcp://127.0.0.1:0", processes)
            wait(up, (folder / FILE).exists)
            with Trace.open(folder) as trace:
                wait(up, lambda: (tick := trace.latest(Tick)) and tick.phase != "waiting")
                yield up, trace


def wait(launcher: Launcher, condition: Callable[[], object]) -> None:
    while not condition():
        if not launcher.is_running():
            raise RuntimeError("the run ended too soon")
        time.sleep(0.2)


@contextmanager
def rounds(uavs: int, keys: bool) -> Iterator[Callable[[], None]]:
    """Real UAV processes and the real bus. No station overloads, so the only rounds are ours."""
    changes = {"fleet.uavs": uavs, "station.capacity_bps": 1e12, "speed": 1, "duration_s": 86_400}
    with launched("stadium", changes, uavs, keys) as (launcher, trace):
        poller = zmq.Poller()
        key = read_key(key_path(keys_folder(), Role.STATION)) if keys else None
        with closing(Link(Address.parse(launcher.address), key, poller)) as link:
            link.reconnect()

            def receive(wait_ms: int) -> list[Message]:
                return [decode(frame) for _, frame in link.receive(dict(poller.poll(wait_ms)))]

            for name in ("station-1", "station-new"):
                link.subscribe(name)
            while not receive(100):
                link.maintain()
                link.send(Message(Ping(), "station-new", "bus"))
            link.send(Message(Join(instance="timer"), "station-new", "orchestrator"))
            while "welcome" not in [message.type for message in receive(1000)]:
                launcher.is_running()
            numbers, clock = itertools.count(1), trace.latest(Tick).clock

            def one_round() -> None:
                number, now_s = next(numbers), clock.time_s(time.time())
                link.send(
                    Message(REQUEST, "station-1", "uavs", 1, number, now_s, f"station-1:{number}")
                )
                heard = 0
                while heard < uavs:
                    if not (messages := receive(20_000)):
                        raise RuntimeError("a reply went missing")
                    heard += sum(isinstance(message.body, Reply) for message in messages)

            yield one_round
