"""The bus's sockets: frames in and out, with the owner of the key behind each."""

import ipaddress
import os
import resource
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import structlog
import zmq
from zmq.utils import z85

from skylease_orchestrator.bus.keyring import holder_of, read_key
from skylease_orchestrator.errors import InputError
from skylease_protocol.codec import MAX_WORLD_BYTES
from skylease_protocol.link import FULL, HIGH_WATER_MARK, Address, is_readable
from skylease_protocol.names import Owner, owner_of

_MORE = int(zmq.SNDMORE)
_LARGEST_SUBSCRIPTION = 1024
_QUEUE_FOR_EACH_SENDER = 10_000
_TRIES_AT_A_FREE_PAIR = 100
# For the keys, the trace and the results, which the bus must be able to open however full it is.
_SPARE_FILES = 24
# macOS calls its hard limit infinite, and refuses more than this.
_MOST_FILES = 10_240

_log = structlog.get_logger()


def is_loopback(address: Address) -> bool:
    return ipaddress.ip_address(_numeric(address).host).is_loopback


class Sockets:
    """`keys` is the bus's folder of keys, or None for no authentication and no encryption."""

    def __init__(self, address: Address, keys: Path | None, poller: zmq.Poller) -> None:
        self._keys = keys
        _raise_file_limit()
        secret = read_key(keys / "bus.key").secret.encode() if keys else None
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._authenticator = self._context.socket(zmq.REP)
        self._authenticator.bind("inproc://zeromq.zap.01")
        self._inbound = self._context.socket(zmq.XSUB)
        self._inbound.maxmsgsize = MAX_WORLD_BYTES + 1024
        self._inbound.rcvhwm = _QUEUE_FOR_EACH_SENDER
        self._outbound = self._context.socket(zmq.XPUB)
        self._outbound.maxmsgsize = _LARGEST_SUBSCRIPTION
        self._outbound.sndhwm = HIGH_WATER_MARK
        self._outbound.xpub_manual = True
        for sock in (self._inbound, self._outbound):
            sock.backlog = 1024
            sock.zap_domain = b"skylease"  # Without one, a bus with no keys gets no ZAP request.
            sock.tcp_keepalive, sock.tcp_keepalive_idle = 1, 60
            if secret:
                sock.curve_secretkey, sock.curve_server = secret, True
        try:
            self.address = self._bind(address)
        except InputError:
            self.close()
            raise
        self._inbound.send(b"\x01")  # It subscribes to everything.
        for sock in (self._authenticator, self._inbound, self._outbound):
            poller.register(sock, zmq.POLLIN)

    def serve_peers(
        self, ready: dict[object, int], allow: Callable[[Owner | None, bytes], bool]
    ) -> None:
        """Answer the handshakes and subscriptions that are waiting."""
        if self._authenticator in ready:
            for request in _drain(self._authenticator):
                self._authenticator.send_multipart(
                    self._zap_reply([frame.bytes for frame in request])
                )
        if self._outbound in ready:
            self._subscribe(allow)

    def receive(self) -> Iterator[tuple[Owner | None, list[bytes]]]:
        """What has arrived. ZeroMQ takes one message from each connection in turn."""
        for frames in _drain(self._inbound):
            yield self._owner(frames[-1]), [frame.bytes for frame in frames]

    def send(self, topic: bytes, payload: bytes) -> None:
        self._outbound.send(topic, _MORE)
        self._outbound.send(payload)

    def close(self) -> None:
        self._context.destroy(linger=200)

    def _subscribe(self, allow: Callable[[Owner | None, bytes], bool]) -> None:
        # ZeroMQ queues subscriptions and their connections apart. Any other kind of frame puts the
        # two queues out of step, so that a grant would go to the wrong peer, until both are empty.
        in_step = True
        for frames in _drain(self._outbound):
            action, topic = frames[0].bytes[:1], frames[0].bytes[1:]
            if len(frames) > 1 or action not in (b"\x00", b"\x01"):
                in_step = False
            elif in_step and action == b"\x00":
                self._outbound.setsockopt(zmq.UNSUBSCRIBE, topic)
            elif in_step and allow(self._owner(frames[0]), topic):
                self._outbound.setsockopt(zmq.SUBSCRIBE, topic)

    def _owner(self, frame: zmq.Frame) -> Owner | None:
        return owner_of(str(frame.get("User-Id"))) if self._keys else None

    def _zap_reply(self, request: list[bytes]) -> list[bytes]:
        """The answer to a ZAP request (ZeroMQ RFC 27)."""
        version, number, _, peer, _, _, *credentials = request
        public = z85.encode(credentials[0]).decode() if credentials else ""
        try:
            _check_spare_files()
            owner = holder_of(self._keys, public) if self._keys else "anyone"
        except OSError as error:
            remedy = "raise `ulimit -n`, or run more agents in each process"
            _log.warning(
                "refused a newcomer", peer=peer.decode(), cause=error.strerror, remedy=remedy
            )
            return [version, number, str(FULL).encode(), b"full", b"", b""]
        if owner:
            return [version, number, b"200", b"OK", str(owner).encode(), b""]
        _log.warning("refused an unknown key", peer=peer.decode(), public=public)
        return [version, number, b"400", b"unknown key", b"", b""]

    def _bind(self, address: Address) -> Address:
        """Port 0 stands for any two free ports in a row."""
        numeric = _numeric(address)
        self._inbound.ipv6 = self._outbound.ipv6 = numeric.is_ipv6
        host = str(numeric).rpartition(":")[0]
        for _ in range(1 if address.port else _TRIES_AT_A_FREE_PAIR):
            try:
                self._inbound.bind(f"{host}:{address.port or '*'}")
            except zmq.ZMQError as error:
                raise InputError(
                    f"cannot listen at {address}: {zmq.strerror(error.errno or 0)}"
                ) from None
            endpoint = self._inbound.getsockopt_string(zmq.LAST_ENDPOINT)
            port = int(endpoint.rpartition(":")[2])
            try:
                self._outbound.bind(f"{host}:{port + 1}")
            except zmq.ZMQError:
                self._inbound.unbind(endpoint)
            else:
                return Address(address.host, port)
        raise InputError(f"cannot listen at {address}: the next port up is in use")


def _drain(sock: zmq.Socket[bytes]) -> Iterator[list[zmq.Frame]]:
    while is_readable(sock):
        frames = [sock.recv(copy=False)]
        while frames[-1].more:
            frames.append(sock.recv(copy=False))
        yield frames


def _numeric(address: Address) -> Address:
    try:
        return Address("0.0.0.0", address.port) if address.host == "*" else address.resolved()
    except (OSError, UnicodeError):
        raise InputError(f"--bus: {address.host} is not an address of this machine") from None


def _raise_file_limit() -> None:
    """Each client takes two descriptors, and the usual soft limit is 256 or 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = max(soft, _MOST_FILES) if hard == resource.RLIM_INFINITY else hard
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _check_spare_files() -> None:
    """Raises OSError if there are too few."""
    with ExitStack() as opened:
        for _ in range(_SPARE_FILES):
            opened.callback(os.close, os.open(os.devnull, os.O_RDONLY))
