"""A round in mango-agents: a TCP container for each agent, with its default codec."""

import asyncio
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import mango

from rigs.processes import spawner

_HOST = "127.0.0.1"


class Uav(mango.Agent):
    def handle_message(self, content: dict[str, Any], meta: dict[str, Any]) -> None:
        reply = {"theta": content["demand_bits"] / 1296}
        self.schedule_instant_message(reply, mango.sender_addr(meta))


class Station(mango.Agent):
    async def one_round(self, request: dict[str, Any], uavs: list[mango.AgentAddress]) -> None:
        self._missing, self._all_in = len(uavs), asyncio.Event()
        for uav in uavs:
            await self.send_message(request, uav)
        await asyncio.wait_for(self._all_in.wait(), 20)

    def handle_message(self, content: dict[str, Any], meta: dict[str, Any]) -> None:
        self._missing -= 1
        if not self._missing:
            self._all_in.set()


@contextmanager
def rounds(uavs: int, request: dict[str, Any]) -> Iterator[Callable[[], None]]:
    with spawner(__name__) as spawn, asyncio.Runner() as runner:
        own_port, *ports = _free_ports(1 + uavs)
        for process in [spawn(port) for port in ports]:
            process.stdout.readline()
        addresses = [mango.addr((_HOST, port), "uav") for port in ports]
        container, station = runner.run(_start(Station, own_port))
        try:
            loop = runner.get_loop()
            yield lambda: loop.run_until_complete(station.one_round(request, addresses))
        finally:
            runner.run(container.shutdown())


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((_HOST, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


async def _start(kind: type[mango.Agent], port: int) -> tuple[Any, Any]:
    container = mango.create_tcp_container((_HOST, port))
    agent = container.register(kind(), suggested_aid=kind.__name__.lower())
    await container.start()
    container.on_ready()
    return container, agent


async def _serve(port: int) -> None:
    await _start(Uav, port)
    print("ready", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1])))
