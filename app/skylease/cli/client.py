"""What the commands that join a bus have in common: their options, and getting connected."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import structlog
import typer

from skylease_orchestrator.bus.keyring import key_path, read_key
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.runners.live.connection import Connection
from skylease_orchestrator.runners.live.home import keys_folder, state_folder
from skylease_orchestrator.runners.live.loop import Loop
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_protocol.keys import Key
from skylease_protocol.link import DEFAULT_PORT, Address
from skylease_protocol.names import Owner, Role

LOCAL_BUS = f"tcp://127.0.0.1:{DEFAULT_PORT}"

BusAddress = Annotated[
    str,
    typer.Option(
        "--bus",
        metavar="ADDRESS",
        envvar="SKYLEASE_BUS",
        help="The bus. It uses this port and the next one up.",
    ),
]
KeyFile = Annotated[
    Path | None,
    typer.Option(
        "--key",
        metavar="FILE",
        envvar="SKYLEASE_KEY",
        help="The key to join with. By default, the one that a bus on this machine made.",
    ),
]
NoKeys = Annotated[
    bool, typer.Option("--no-keys", "--insecure", help="Join a bus that runs without keys.")
]
StateFolder = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", help="Where to keep what must outlive a restart."),
]


def address_of(text: str) -> Address:
    try:
        return Address.parse(text)
    except ValueError as error:
        raise InputError(f"--bus: {error}") from None


@contextmanager
def joined(
    role: Role, bus: str, key_file: Path | None, no_keys: bool, state: Path | None
) -> Iterator[tuple[Loop, Connection, StateStore]]:
    address, loop = address_of(bus), Loop()
    key = None if no_keys else _key_for(role, key_file or _own_key(role, loop))
    owner = key.owner if key else Owner(role)
    with (
        failing_to_launcher(loop),
        # A launcher deletes its processes' state when it ends, so none outlasts a loss of power.
        closing(
            StateStore(state or state_folder(owner, address), durable=not loop.launched)
        ) as store,
        closing(Connection(loop, address, key, owner)) as connection,
    ):
        yield loop, connection, store


@contextmanager
def failing_to_launcher(loop: Loop) -> Iterator[None]:
    """Many of a launcher's processes may fail in the same way, and it says so once."""
    try:
        yield
    except (InputError, RunError) as error:
        if not loop.tell_launcher(str(error)):
            raise
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def _own_key(role: Role, loop: Loop) -> Path:
    """Processes start in any order, and the bus makes the keys."""
    path = key_path(keys_folder(), role)
    if not path.exists():
        structlog.get_logger().warning("waiting for the bus to make a key", path=str(path))
    while not path.exists():
        loop.poll(0.1)
        if loop.stopping:
            raise typer.Exit
    return path


def _key_for(role: Role, path: Path) -> Key:
    key = read_key(path)
    if key.role is not role:
        raise InputError(f"--key: {path} is the key of a {key.role}, and this is a {role}")
    return key
