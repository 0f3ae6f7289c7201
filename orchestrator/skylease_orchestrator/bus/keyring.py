"""The CURVE keys of a testbed.

Each role has a folder of its own, so that a container can be given one and no other. The bus's
folder holds its key, and a `.pub` file for each key that it honours. Deleting one revokes it.
"""

import errno
import fcntl
import re
from pathlib import Path

import zmq

from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.live.home import key_path
from skylease_protocol.keys import Key, KeyFileError
from skylease_protocol.names import OPERATOR_PATTERN, Owner, Role, owner_of

__all__ = ["holder_of", "issue", "key_path", "make_keys", "read_key"]


def read_key(path: Path) -> Key:
    try:
        return Key.read(path)
    except KeyFileError as error:
        raise InputError(str(error)) from None


def make_keys(keys: Path) -> None:
    """Make the key of each role that has none."""
    try:
        (keys / Role.BUS).mkdir(parents=True, exist_ok=True)
        with (keys / Role.BUS / ".lock").open("w") as guard:
            fcntl.flock(guard, fcntl.LOCK_EX)
            if not key_path(keys, Role.BUS).exists():
                public, secret = map(bytes.decode, zmq.curve_keypair())
                bus = Key(role=Role.BUS, public=public, secret=secret, bus_public=public)
                bus.write(key_path(keys, Role.BUS))
            for role in Role:
                if not key_path(keys, role).exists():
                    _make(keys, Owner(role), key_path(keys, role))
    except OSError as error:
        raise InputError(f"cannot make keys in {keys}: {error.strerror}") from None


def issue(keys: Path, operator: str, role: Role, out: Path) -> None:
    """Write a key for an outside operator. A running bus honours it at once."""
    if not re.fullmatch(OPERATOR_PATTERN, operator):
        raise InputError(
            f"{operator!r} cannot name an operator: use up to 24 small letters, digits, "
            "- and _, and begin with a letter"
        )
    owner = Owner(role, operator)
    if not key_path(keys, Role.BUS).exists():
        make_keys(keys)
    if (listed := _listing(keys, owner)).exists():
        raise InputError(f"{owner} has a key already. To revoke it, delete {listed}")
    if out.exists():
        raise InputError(f"{out} exists, and a key never replaces a file")
    try:
        _make(keys, owner, out)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or out}: {error.strerror}") from None


def holder_of(bus_folder: Path, public: str) -> Owner | None:
    """Raises OSError if the process is out of file descriptors."""
    for path in bus_folder.glob("*.pub"):
        try:
            if path.read_bytes().strip() == public.encode():
                return owner_of(path.stem)
        except OSError as error:  # Any other error means that it was revoked just now.
            if error.errno in (errno.EMFILE, errno.ENFILE):
                raise
    return None


def _make(keys: Path, owner: Owner, out: Path) -> None:
    public, secret = map(bytes.decode, zmq.curve_keypair())
    bus_public = read_key(key_path(keys, Role.BUS)).public
    key = Key(**owner._asdict(), public=public, secret=secret, bus_public=bus_public)
    out.parent.mkdir(parents=True, exist_ok=True)
    # Listed first, since a client that is waiting for its key uses it the moment that it appears.
    _listing(keys, owner).write_text(public + "\n")
    try:
        key.write(out)
    except OSError:
        _listing(keys, owner).unlink()
        raise


def _listing(keys: Path, owner: Owner) -> Path:
    return keys / Role.BUS / f"{owner}.pub"
