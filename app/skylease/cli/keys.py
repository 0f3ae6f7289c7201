"""`skylease keys`: the keys that let processes onto a bus."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from skylease_orchestrator.bus import keyring
from skylease_orchestrator.runners.live.home import keys_folder
from skylease_protocol.names import Role

keys = typer.Typer(help="Make the testbed's keys, or issue one.", no_args_is_help=True)


class _OutsideRole(StrEnum):
    UAV = "uav"
    OBSERVER = "observer"


@keys.command()
def init() -> None:
    """Make any keys that are missing, as the bus does when it starts, and print their folder."""
    keyring.make_keys(keys_folder())
    print(keys_folder())


@keys.command()
def issue(
    operator: Annotated[str, typer.Argument(help="A short name, which its UAVs' names will bear.")],
    role: Annotated[
        _OutsideRole, typer.Option(help="An observer hears everything, and says nothing.")
    ] = _OutsideRole.UAV,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, OPERATOR.key.")
    ] = None,
) -> None:
    """Issue a key to an outside operator, and print the file's name."""
    out = out or Path(f"{operator}.key")
    keyring.issue(keys_folder(), operator, Role(role), out)
    print(out)
