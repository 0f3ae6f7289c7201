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
from typing import NamedTuple, Self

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
_MORE, _IN = int(zmq.SNDMORE), int(zmq.POLLIN)  # Enums are slow.


class RefusedError(Exception):
    """The bus is there, and will not let this client in."""


class Address(NamedTuple):
    """Clients publish to the port, and subscribe at the next one up."""

    host: str
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(?:tcp://)?([\w.*-]+)(?::(\d{1,5}))?", text)
        if not match or not 0 <= (port := int(match[2] or DEFAULT_PORT)) < 65535:
            raise ValueError(f"{text!r} is not an address such as tcp://127.0.0.1:{DEFAULT_PORT}")
        return cls(match[1], port)

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.port}"


def is_readable(sock: zmq.Socket[bytes]) -> bool:
    """Asking is much cheaper than trying to receive and catching `zmq.Again`."""
    return bool(zmq.zmq_poll([(sock, _IN)], 0))


class Link:
    def __init__(self, address: Address, key: Key | None, poller: zmq.Poller) -> None:
        """`poller` is kept watching whichever sockets the link reads."""
        self.address = address
        self._key = key
        self._poller = poller
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._subscriptions: set[str] = set()
        self._lookup: Future[str] | None = None
        self._failed_handshakes = 0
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
        if self._monitor in ready:
            self._read_handshake()
        sub = self._sub
        waiting = sub in ready
        while waiting:
            yield topics.unpack(sub.recv()), sub.recv()
            waiting = is_readable(sub)

    def reconnect(self) -> None:
        """Look the bus up again. `maintain` connects when the answer is in."""
        if self._lookup is None:
            self._lookup = lookup = Future[str]()
            Thread(target=self._look_up, args=(lookup,), daemon=True).start()

    def maintain(self) -> bool:
        """Finish a reconnection if there is one to finish, and say whether there was."""
        if self._lookup is None or not self._lookup.done():
            return False
        lookup, self._lookup = self._lookup, None
        if lookup.exception() is not None:
            return False
        self._shut(linger_ms=0)
        self._open()
        self._pub.connect(str(Address(lookup.result(), self.address.port)))
        self._sub.connect(str(Address(lookup.result(), self.address.port + 1)))
        return True

    def close(self) -> None:
        self._shut(linger_ms=1000)
        self._context.term()

    def _look_up(self, lookup: Future[str]) -> None:
        try:
            lookup.set_result(socket.gethostbyname(self.address.host))
        except (OSError, UnicodeError) as error:
            lookup.set_exception(error)

    def _open(self) -> None:
        self._pub, self._sub = self._socket(zmq.PUB), self._socket(zmq.SUB)
        self._monitor = self._sub.get_monitor_socket(_HANDSHAKE_EVENTS)
        for address in self._subscriptions:
            self._sub.subscribe(topics.subscription(address))
        self._poller.register(self._sub, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)

    def _socket(self, kind: int) -> zmq.Socket[bytes]:
        sock = self._context.socket(kind)
        sock.sndhwm = sock.rcvhwm = HIGH_WATER_MARK
        if self._key:
            sock.curve_publickey = self._key.public.encode()
            sock.curve_secretkey = self._key.secret.encode()
            sock.curve_serverkey = self._key.bus_public.encode()
        return sock

    def _shut(self, linger_ms: int) -> None:
        self._poller.unregister(self._sub)
        self._stop_monitoring()
        self._sub.close(0)
        self._pub.close(linger_ms)

    def _stop_monitoring(self) -> None:
        if not self._monitor.closed:
            self._poller.unregister(self._monitor)
            self._sub.disable_monitor()
            self._monitor.close(0)

    def _read_handshake(self) -> None:
        event = recv_monitor_message(self._monitor)
        bus = f"the bus at {self.address}"
        if event["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._failed_handshakes = 0
            self._stop_monitoring()  # It would cost every poll. A reconnection starts it again.
        elif event["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise RefusedError(f"wrong key: {bus} did not issue this key, or has revoked it")
        elif event["value"] == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            raise RefusedError(f"{bus} runs without keys" if self._key else f"{bus} needs a key")
        else:
            self._failed_handshakes += 1
            if self._failed_handshakes >= _FAILED_HANDSHAKES_TO_GIVE_UP:
                cause = "wrong key: it is for another bus" if self._key else "a key is needed"
                raise RefusedError(f"{cause}, since {bus} answers and breaks off the handshake")
