"""Where a user's keys and agents' state are kept."""

import os
from pathlib import Path

from skylease_orchestrator.files import folder_name
from skylease_protocol.link import Address
from skylease_protocol.names import Owner, Role


def home() -> Path:
    if chosen := os.environ.get("SKYLEASE_HOME"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "skylease"


def keys_folder() -> Path:
    return home() / "keys"


def key_path(keys: Path, role: Role) -> Path:
    return keys / role / f"{role}.key"


def state_folder(owner: Owner, bus: Address) -> Path:
    return home() / "state" / owner.role / folder_name(f"{owner.operator} {bus.host} {bus.port}")
