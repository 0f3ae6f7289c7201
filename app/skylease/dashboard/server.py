"""Serves the dashboard from a thread."""

import errno
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from ipaddress import ip_address
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import uvicorn

from skylease.dashboard.app import build_app
from skylease.dashboard.follower import Follower
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins


@contextmanager
def serving(
    run: Path,
    host: str = "127.0.0.1",
    port: int = 0,
    *,
    public_url: str | None = None,
    plugins: Plugins | None = None,
) -> Iterator[str]:
    """Serve a run, or the newest in a folder of runs, and yield the address to open.

    The run need not have begun. `public_url` is where users reach a server behind a port mapping.
    `plugins` are the user's classes that a round's story may run.
    """
    with closing(Follower(run)) as follower, _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        names = {host.lower(), urlsplit(public_url or "").hostname or host}
        is_open = not ip_address(address).is_loopback and not public_url
        config = uvicorn.Config(
            build_app(follower, None if is_open else names, plugins or Plugins()),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = Thread(target=server.run, args=([listener],), name="dashboard", daemon=True)
        thread.start()
        try:
            yield public_url or _url(address, port)
        finally:
            server.should_exit = True
            thread.join()


class PortInUseError(InputError):
    pass


def _listen(host: str, port: int) -> socket.socket:
    """Connections queue from here on, so the address works as soon as it is known."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
        bound = socket.create_server(address[:2], family=family)
    except UnicodeError:
        raise InputError(f"--host: {host!r} is not a host name") from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise PortInUseError(f"--port: {port} is in use") from None
        raise InputError(f"cannot listen on {host!r}, port {port}: {error.strerror}") from None
    # asyncio turns off Nagle's algorithm only on a socket that names its protocol.
    return socket.socket(family, kind, protocol, bound.detach())


def _url(address: str, port: int) -> str:
    shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"
