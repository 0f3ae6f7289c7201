"""`skylease bus` and `skylease orchestrator`: the services of a testbed."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from skylease.cli import client, common
from skylease.cli.lockstep import ANSWER_S, AnswerS, Lockstep
from skylease_data.text import printable
from skylease_orchestrator import logs
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.names import Role

TraceLimit = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="MB",
        envvar="SKYLEASE_MAX_TRACE_MB",
        help="End a run, with its contracts settled, when its trace is this large.",
    ),
]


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
    max_trace_mb: TraceLimit = None,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run the bus, which checks, records and relays every message. It prints its address."""
    from skylease_orchestrator.bus.keyring import make_keys
    from skylease_orchestrator.bus.relay import Relay
    from skylease_orchestrator.bus.sockets import Sockets, is_loopback
    from skylease_orchestrator.runners.live.home import keys_folder
    from skylease_orchestrator.runners.live.loop import Loop

    logs.configure(log_format, log_level)
    where, loop = client.address_of(address), Loop()
    if no_keys and not insecure and not is_loopback(where):
        raise InputError(f"--bus: without keys, anyone who reaches {where} gets in; add --insecure")
    if no_keys or insecure:
        keys = None
    elif keys is None:
        make_keys(keys_folder())
        keys = keys_folder() / Role.BUS
    with client.failing_to_launcher(loop), closing(Sockets(where, keys, loop.poller)) as sockets:
        print(sockets.address, flush=True)
        Relay(loop, sockets, out or runs, out is not None, max_trace_mb).serve()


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
        float | None,
        typer.Option(
            min=0,
            help="Start without the rest when no agent has come for this long. By default it "
            "waits 5 s for UAVs, 60 s for stations, and for ever for the first station. "
            "In lockstep it fails instead, and by default waits for ever.",
        ),
    ] = None,
    lockstep: Lockstep = False,
    answer_s: AnswerS = ANSWER_S,
    outside_uavs: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="In lockstep, keep uav-1 to uav-N for outside UAVs."),
    ] = 0,
    resolved: Annotated[Path | None, typer.Option(hidden=True)] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only check that the scenario can run, and exit.")
    ] = False,
    plugin: common.PluginNames = None,
    key: client.KeyFile = None,
    no_keys: client.NoKeys = False,
    state: client.StateFolder = None,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run the orchestrator, which gives out the scenario, the clock and identities."""
    from skylease_orchestrator.runners.live.external_uavs import ExternalUavs
    from skylease_orchestrator.runners.live.orchestrator import Orchestrator
    from skylease_orchestrator.runners.lockstep.orchestrator import (
        LockstepOptions,
        LockstepOrchestrator,
    )
    from skylease_orchestrator.scenario.schema import Scenario
    from skylease_orchestrator.world.world import World

    if lockstep and forever:
        raise InputError("--forever: a lockstep run goes as fast as it can, so it needs an end")
    logs.configure(log_format, log_level)
    if resolved:  # A sweep has read the scenario already.
        chosen = Scenario.model_validate_json(resolved.read_bytes())
    else:
        chosen = common.scenario_from(scenario, settings, seed, speed)
    world = World(chosen, live=not lockstep, forever=forever)
    ExternalUavs(count=outside_uavs).check(world.uavs)
    if check:
        # The stations and UAVs will load only the classes that they are allowed.
        Plugins(tuple(plugin or ()), world.scenario.plugin_path).check(world.scenario)
        for note in world.notes:
            print(f"Note: {printable(note, 2000)}")
        return
    with client.joined(Role.ORCHESTRATOR, bus, key, no_keys, state) as resources:
        if lockstep:
            LockstepOrchestrator(
                *resources, world, LockstepOptions(outside_uavs, answer_s, wait_s)
            ).serve()
        else:
            Orchestrator(*resources, world, wait_s).serve()
