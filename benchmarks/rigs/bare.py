"""A round with nothing but pyzmq, msgpack and CURVE, through `zmq.proxy`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import msgpack
import zmq

from rigs.processes import spawner


@contextmanager
def rounds(uavs: int, request: dict[str, Any]) -> Iterator[Callable[[], None]]:
    with spawner(__name__) as spawn, zmq.Context() as context:
        bus = spawn("proxy").stdout.readline().split()
        for _ in range(uavs):
            spawn("uav", *bus)
        pub, sub = _connect(context, b"station", *bus)

        def one_round(patience_ms: int = 20_000) -> None:
            sub.rcvtimeo = patience_ms
            pub.send_multipart([b"uavs", msgpack.packb(request)])
            for _ in range(uavs):
                msgpack.unpackb(sub.recv_multipart()[1])

        try:
            _until_all_answer(one_round, sub)
            yield one_round
        finally:
            context.destroy(linger=0)


def _until_all_answer(one_round: Callable[[int], None], sub: zmq.Socket) -> None:
    for _ in range(300):
        try:
            one_round(1000)
        except zmq.Again:
            continue
        if not sub.poll(1000):
            return
        while sub.poll(1000):  # Late answers to earlier tries.
            sub.recv_multipart()
    raise RuntimeError("the bare UAVs did not all start")


def _connect(
    context: zmq.Context, topic: bytes, inbound: str, outbound: str, bus_public: str
) -> tuple[zmq.Socket, zmq.Socket]:
    pub, sub = context.socket(zmq.PUB), context.socket(zmq.SUB)
    for sock, address in ((pub, inbound), (sub, outbound)):
        sock.curve_publickey, sock.curve_secretkey = zmq.curve_keypair()
        sock.curve_serverkey = bus_public.encode()
        sock.connect(address)
    sub.subscribe(topic)
    return pub, sub


def _proxy() -> None:
    context, (public, secret) = zmq.Context(), zmq.curve_keypair()
    sockets = context.socket(zmq.XSUB), context.socket(zmq.XPUB)
    for sock in sockets:
        sock.curve_secretkey, sock.curve_server = secret, True
        sock.bind("tcp://127.0.0.1:*")
    print(*(sock.last_endpoint.decode() for sock in sockets), public.decode(), flush=True)
    zmq.proxy(*sockets)


def _uav(*bus: str) -> None:
    pub, sub = _connect(zmq.Context(), b"uavs", *bus)
    while True:
        request = msgpack.unpackb(sub.recv_multipart()[1])
        pub.send_multipart([b"station", msgpack.packb({"theta": request["demand_bits"] / 1296})])


if __name__ == "__main__":
    {"proxy": _proxy, "uav": _uav}[sys.argv[1]](*sys.argv[2:])
