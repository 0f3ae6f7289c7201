"""`skylease bus` and `skylease orchestrator`: the services of a testbed."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from skylease_orchestrator import logs
from skylease_orchestrator.cli import client, common
from skylease_orchestrator.errors import InputError
from skylease_protocol.names import Role


def bus(
    address: client.BusAddress = client.LOCAL_BUS,
    runs: Annotated[
        Path, typer.Option(metavar="DIR", help="Record each run in a new folder here.")
    ] = Path("runs"),
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Record one run in this folder, then exit.")
    ] = None,
    keys: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="A folder with bus.key and the .pub files, instead of making keys."
        ),
    ] = None,
    no_keys: Annotated[
        bool, typer.Option("--no-keys", help="No authentication or encryption, on loopback only.")
    ] = False,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="No authentication or encryption, at any address.")
    ] = False,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run the bus, which checks, records and relays every message. It prints its address."""
    from skylease_orchestrator.bus.keyring import make_keys
    from skylease_orchestrator.bus.relay import Relay
    from skylease_orchestrator.bus.sockets import Sockets, is_loopback
    from skylease_orchestrator.live.home import keys_folder
    from skylease_orchestrator.live.loop import Loop

    logs.configure(log_format, log_level)
    where, loop = client.address_of(address), Loop()
    if no_keys and not insecure and not is_loopback(where):
        raise InputError(f"--bus: without keys, anyone who reaches {where} gets in; add --insecure")
    if no_keys or insecure:
        keys = None
    elif keys is None:
        make_keys(keys_folder())
        keys = keys_folder() / Role.BUS
    with closing(Sockets(where, keys, loop.poller)) as sockets:
        print(sockets.address, flush=True)
        Relay(loop, sockets, out or runs, one_run=out is not None).serve()


def orchestrator(
    scenario: common.ScenarioName = "stadium",
    bus: client.BusAddress = client.LOCAL_BUS,
    seed: common.Seed = None,
    settings: common.Settings = None,
    speed: common.Speed = None,
    forever: Annotated[
        bool, typer.Option("--forever", help="Repeat the traffic until stopped.")
    ] = False,
    wait_s: Annotated[
        float,
        typer.Option(min=0, help="Start without the rest when no agent has come for this long."),
    ] = 5.0,
    key: client.KeyFile = None,
    no_keys: client.NoKeys = False,
    state: client.StateFolder = None,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run the orchestrator, which gives out the scenario, the clock and identities."""
    from skylease_orchestrator.live.conductor import Conductor
    from skylease_orchestrator.world.world import World

    logs.configure(log_format, log_level)
    world = World(common.scenario_from(scenario, settings, seed, speed), live=True, forever=forever)
    with client.joined(Role.ORCHESTRATOR, bus, key, no_keys, state) as footing:
        Conductor(*footing, world, wait_s).serve()
