"""A client's connection to the bus: one PUB socket and one SUB socket.

ZeroMQ hides trouble. A wrong key looks like an absent server, a name is looked up in a way that
stalls every socket, and a server that comes back at another address is never found. So the link
reads its handshake events, and `reconnect` looks the name up afresh, outside ZeroMQ.
"""

import re
import socket
from collections.abc import Iterator
from concurrent.futures import Future
from threading import Thread
from typing import NamedTuple, NoReturn, Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from skylease_protocol import topics
from skylease_protocol.codec import Message, encode
from skylease_protocol.keys import Key

DEFAULT_PORT = 5555
HIGH_WATER_MARK = 100_000

_HANDSHAKE_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
# A bus that dies in mid-handshake fails one. Only a wrong key fails them all.
_FAILED_HANDSHAKES_TO_GIVE_UP = 20
_GREETING_S = 2.0
# ZeroMQ's signature, whose padding ends a line, so that a web server answers it too.
_SIGNATURE = b"\xff    \r\n\r\n\x7f"
FULL = 500
"""The status with which a bus at its limit on open files ends a handshake."""
_MORE, _IN = int(zmq.SNDMORE), int(zmq.POLLIN)  # Enums are slow.


class RefusedError(Exception):
    """The bus is there, and will not let this client in."""


class Address(NamedTuple):
    """Clients publish to the port, and subscribe at the next one up."""

    host: str
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(?:tcp://)?([\w.*-]+|\[[\w.:%-]*:[\w.%-]*\])(?::(\d{1,5}))?", text)
        if not match or not 0 <= (port := int(match[2] or DEFAULT_PORT)) < 65535:
            examples = f"tcp://127.0.0.1:{DEFAULT_PORT} or tcp://[::1]:{DEFAULT_PORT}"
            raise ValueError(f"{text!r} is not an address such as {examples}")
        return cls(match[1].strip("[]"), port)

    def __str__(self) -> str:
        return f"tcp://{f'[{self.host}]' if self.is_ipv6 else self.host}:{self.port}"

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.host

    def resolved(self) -> Self:
        """With a numeric host. Every end prefers IPv4, so they agree on a name that has both."""
        found = socket.getaddrinfo(self.host, None, type=socket.SOCK_STREAM)
        *_, (host, *rest) = min(found, key=lambda each: each[0] != socket.AF_INET)
        scope = f"%{rest[-1]!s}" if rest[-1] else ""
        return self._replace(host=f"{host}{scope}")

    def next_up(self) -> Self:
        return self._replace(port=self.port + 1)


def is_readable(sock: zmq.Socket[bytes]) -> bool:
    """Polling is much cheaper than trying to receive and catching `zmq.Again`."""
    return bool(zmq.zmq_poll([(sock, _IN)], 0))


def _speaks_zeromq(address: Address) -> bool | None:
    """None if nothing answers."""
    try:
        with socket.create_connection(address, timeout=_GREETING_S) as peer:
            peer.sendall(_SIGNATURE)
            return _SIGNATURE.startswith(first) if (first := peer.recv(1)) else None
    except (OSError, UnicodeError):
        return None


class Link:
    def __init__(self, address: Address, key: Key | None, poller: zmq.Poller) -> None:
        """`poller` is kept watching whichever sockets the link reads."""
        self.address = address
        self._key = key
        self._poller = poller
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._subscriptions: set[str] = set()
        self.hint: str | None = None
        """What looked wrong with the address at the last reconnection."""
        self._lookup: Future[Address] | None = None
        self._connected = False
        self._foreign_port: int | None = None
        self._open()

    def subscribe(self, address: str) -> None:
        if address not in self._subscriptions:
            self._subscriptions.add(address)
            self._sub.subscribe(topics.subscription(address))

    def unsubscribe(self, address: str) -> None:
        if address in self._subscriptions:
            self._subscriptions.remove(address)
            self._sub.unsubscribe(topics.subscription(address))

    def send(self, message: Message) -> None:
        self._pub.send(message.to.encode(), _MORE)
        self._pub.send(encode(message))

    def receive(self, ready: dict[object, int]) -> Iterator[tuple[topics.Topic, bytes]]:
        """The frames that have arrived, given the result of a poll."""
        for sock, monitor in tuple(self._monitors.items()):
            if monitor in ready:
                self._read_handshake(sock)
        sub = self._sub
        waiting = sub in ready
        while waiting:
            yield topics.unpack(sub.recv()), sub.recv()
            waiting = is_readable(sub)

    def reconnect(self) -> None:
        """Look the bus up again. `maintain` connects when the answer is in."""
        if self._lookup is None:
            self._lookup = lookup = Future[Address]()
            Thread(target=self._look_up, args=(lookup,), daemon=True).start()

    def maintain(self) -> bool:
        """Finish a reconnection if there is one to finish, and say whether there was."""
        if self._foreign_port:
            raise self._wrong_port(f"Another kind of server has port {self._foreign_port}.")
        if self._lookup is None or not self._lookup.done():
            return False
        lookup, self._lookup = self._lookup, None
        if lookup.exception() is not None:
            return False
        self._close_sockets(linger_ms=0)
        self._open()
        found, self._connected = lookup.result(), True
        self._pub.ipv6 = self._sub.ipv6 = found.is_ipv6
        self._pub.connect(str(found))
        self._sub.connect(str(found.next_up()))
        return True

    def close(self) -> None:
        self._close_sockets(linger_ms=1000)
        self._context.term()

    def _look_up(self, lookup: Future[Address]) -> None:
        again = self._connected
        try:
            lookup.set_result(found := self.address.resolved())
        except (OSError, UnicodeError) as error:
            self.hint = f"{self.address.host} is not a known host"
            lookup.set_exception(error)
        else:
            if again:
                self._probe(found)

    def _probe(self, found: Address) -> None:
        """ZeroMQ may take another kind of server for an old peer, and then reports nothing."""
        lower, upper = map(_speaks_zeromq, (found, found.next_up()))
        self.hint = f"is its port {found.port - 1}?" if lower and not upper else None
        if False in (lower, upper):
            self._foreign_port = found.port if lower is False else found.port + 1

    def _open(self) -> None:
        self._pub, self._sub = self._socket(zmq.PUB), self._socket(zmq.SUB)
        self._failed_handshakes = 0
        # A bus that is nearly full may accept only one of the two sockets.
        self._monitors = {
            s: s.get_monitor_socket(_HANDSHAKE_EVENTS) for s in (self._pub, self._sub)
        }
        for address in self._subscriptions:
            self._sub.subscribe(topics.subscription(address))
        for sock in (self._sub, *self._monitors.values()):
            self._poller.register(sock, zmq.POLLIN)

    def _socket(self, kind: int) -> zmq.Socket[bytes]:
        sock = self._context.socket(kind)
        sock.sndhwm = sock.rcvhwm = HIGH_WATER_MARK
        if self._key:
            sock.curve_publickey = self._key.public.encode()
            sock.curve_secretkey = self._key.secret.encode()
            sock.curve_serverkey = self._key.bus_public.encode()
        return sock

    def _close_sockets(self, linger_ms: int) -> None:
        self._poller.unregister(self._sub)
        for sock in list(self._monitors):
            self._stop_monitoring(sock)
        self._sub.close(0)
        self._pub.close(linger_ms)

    def _stop_monitoring(self, sock: zmq.Socket[bytes]) -> None:
        self._poller.unregister(monitor := self._monitors.pop(sock))
        sock.disable_monitor()
        monitor.close(0)

    def _read_handshake(self, sock: zmq.Socket[bytes]) -> None:
        event = recv_monitor_message(self._monitors[sock])
        bus = f"the bus at {self.address}"
        if event["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._stop_monitoring(sock)  # It would cost every poll. A reconnection starts it again.
        elif event["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            if event["value"] == FULL:
                raise RefusedError(f"{bus} is full: it has reached its limit on open files")
            raise RefusedError(f"wrong key: {bus} did not issue this key, or has revoked it")
        elif event["value"] == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            self._give_up(f"{bus} runs without keys" if self._key else f"{bus} needs a key")
        else:
            self._failed_handshakes += 1
            if self._failed_handshakes >= _FAILED_HANDSHAKES_TO_GIVE_UP:
                # The bus may hang up before its greeting is read, which hides a mismatch.
                wrong_key = f"wrong key: it is for another bus, or {bus} runs without keys"
                self._give_up(wrong_key if self._key else f"{bus} needs a key")

    def _give_up(self, key_error: str) -> NoReturn:
        """Another server, or the bus's other port, breaks off a handshake as a wrong key does."""
        address = self.address
        lower, upper = map(_speaks_zeromq, (address, address.next_up()))
        if lower and upper:
            raise RefusedError(key_error)
        above = address.port + 1
        if upper:
            raise self._wrong_port(f"Is its port {above}?")
        foreign_port = address.port if lower is False else above
        raise self._wrong_port(f"Another kind of server has port {foreign_port}.")

    def _wrong_port(self, hint: str) -> RefusedError:
        return RefusedError(f"wrong port: there is no bus at {self.address}. {hint}")
