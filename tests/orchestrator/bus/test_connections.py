"""Reaching a bus: over IPv6, at the wrong port, and when it has run out of file descriptors."""

import socket
import threading
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest
import zmq

from skylease_orchestrator.bus.keyring import key_path, make_keys, read_key
from skylease_protocol.codec import Message
from skylease_protocol.link import Address, Link, RefusedError
from skylease_protocol.messages.session import Ping
from skylease_protocol.names import Role
from support.testbed import COMMAND, PATIENCE_S, Testbed, free_port_pair, wait_for


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as made:
        yield made


@pytest.fixture
def connect(testbed):
    """Gives a function that pings the bus over a new link, and raises if the bus refuses it."""

    def connected(address, keys=True):
        key = read_key(key_path(testbed.home / "keys", Role.UAV)) if keys else None
        link = links.enter_context(closing(Link(address, key, poller := zmq.Poller())))
        name = f"uav-{id(link)}"
        link.subscribe(name)
        link.reconnect()

        def answered():
            link.maintain()
            link.send(Message(Ping(), name, "bus"))
            return list(link.receive(dict(poller.poll(5))))

        wait_for(answered, "a pong")
        return answered

    with ExitStack() as links:
        yield connected


def start_limited_bus(testbed, limit, *options):
    testbed.spawn(
        "bus", ["sh", "-c", f'ulimit {limit} && exec "$@"', "-", *COMMAND, "bus", *options]
    )
    return Address.parse(wait_for((testbed.folder / "bus.out").read_text).strip())


def test_the_bus_raises_its_soft_limit_on_open_files(testbed, connect):
    address = start_limited_bus(testbed, "-Sn 40")
    for _ in range(15):
        connect(address)
    assert psutil.Process(testbed.processes["bus"].pid).num_fds() > 40


@pytest.mark.parametrize("keys", [True, False])
def test_at_its_hard_limit_the_bus_refuses_the_newcomer_and_serves_the_rest(testbed, connect, keys):
    address = start_limited_bus(testbed, "-n 56", *["--no-keys"] * (not keys))
    first = connect(address, keys)
    testbed.address = str(address)
    for _ in range(30):
        try:
            connect(address, keys)
        except RefusedError as error:
            refusal = str(error)
            break
    assert "is full" in refusal
    first()
    wait_for(first, "another pong")
    assert "refused a newcomer" in testbed.log("bus")


def test_a_bus_listens_on_ipv6(testbed, connect):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")
    testbed.start_bus("--bus=tcp://[::1]:0")
    assert testbed.address.startswith("tcp://[::1]:")
    connect(Address.parse(testbed.address))


def test_a_port_one_too_low_is_not_blamed_on_the_key(testbed, connect):
    port = free_port_pair() + 1
    testbed.start_bus(f"--bus=tcp://127.0.0.1:{port}")
    with pytest.raises(RefusedError, match=f"^wrong port.*Is its port {port}"):
        connect(Address("127.0.0.1", port - 1))


@pytest.mark.parametrize("hangs_up", [False, True])
@pytest.mark.parametrize(("keys", "words"), [(False, "needs a key"), (True, "runs without keys")])
def test_a_mismatch_of_keys_is_named_even_if_the_bus_hangs_up_first(
    testbed, connect, monkeypatch, keys, words, hangs_up
):
    testbed.start_bus(*["--no-keys"] * keys)
    make_keys(testbed.home / "keys")
    if hangs_up:
        monkeypatch.setattr(zmq, "PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH", None)
        monkeypatch.setattr("skylease_protocol.link._FAILED_HANDSHAKES_TO_GIVE_UP", 1)
    with pytest.raises(RefusedError, match=words):
        connect(Address.parse(testbed.address), keys)


class Curt(BaseHTTPRequestHandler):
    def handle(self):
        self.wfile.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")


@pytest.mark.parametrize(
    ("handler", "step"),
    [(Curt, 1), pytest.param(BaseHTTPRequestHandler, 0, marks=pytest.mark.slow)],
)
def test_a_web_server_s_port_is_not_blamed_on_the_key(testbed, handler, step):
    port = free_port_pair()
    with ThreadingHTTPServer(("127.0.0.1", port + step), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        uav = testbed.start("uav", "uav", "--no-keys", f"--bus=tcp://127.0.0.1:{port}")
        assert uav.wait(PATIENCE_S) == 1
        server.shutdown()
    assert "error: wrong port" in testbed.log("uav")
    assert f"Another kind of server has port {port + step}" in testbed.log("uav")
