"""The `cli` container: runs a command as the working folder's owner, who then owns its output."""

import os
import sys
from pathlib import Path

_SERVICES_GROUP = 10001


def become_owner(folder: Path) -> None:
    """It stays in the services' group, so that it can write among the runs too."""
    if os.geteuid() == 0:
        owner = folder.stat()
        os.setgroups([_SERVICES_GROUP])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


if __name__ == "__main__":
    become_owner(Path.cwd())
    from skylease.cli import main

    sys.exit(main())
