"""`skylease lock`, `station` and `uav`: agents that join a testbed."""

from pathlib import Path
from typing import Annotated

import typer

from skylease.cli import client, common
from skylease_orchestrator import logs
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.live.host import AgentGroup, Host
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.names import Role, role_of

Count = Annotated[int, typer.Option(min=1, max=100_000, help="How many to run in this process.")]
PluginPath = Annotated[
    Path | None,
    typer.Option(metavar="DIR", exists=True, help="A folder in which to look for those classes."),
]


def lock(
    bus: client.BusAddress = client.LOCAL_BUS,
    key: client.KeyFile = None,
    no_keys: client.NoKeys = False,
    state: client.StateFolder = None,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run the lock, which lets stations broadcast in turn."""
    logs.configure(log_format, log_level)
    with client.joined(Role.LOCK, bus, key, no_keys, state) as resources:
        Host(*resources, AgentGroup(Role.LOCK), Plugins()).serve()


def station(
    bus: client.BusAddress = client.LOCAL_BUS,
    count: Count = 1,
    fill: Annotated[
        bool, typer.Option("--fill", help="Also take on overloaded stations that nobody runs.")
    ] = False,
    name: Annotated[
        str | None, typer.Option(help="The one to be, such as station-3. By default, the busiest.")
    ] = None,
    plugin: common.PluginNames = None,
    plugin_path: PluginPath = None,
    key: client.KeyFile = None,
    no_keys: client.NoKeys = False,
    state: client.StateFolder = None,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run a base station, which learns its hotspot and hires UAVs."""
    if name is not None and (role_of(name) is not Role.STATION or count > 1 or fill):
        raise InputError(
            "--name: expected one station, such as station-3, and no --count or --fill"
        )
    logs.configure(log_format, log_level)
    with client.joined(Role.STATION, bus, key, no_keys, state) as resources:
        group = AgentGroup(Role.STATION, count, fill, wants=name)
        Host(*resources, group, _plugins(plugin, plugin_path)).serve()


def uav(
    bus: client.BusAddress = client.LOCAL_BUS,
    count: Count = 1,
    label: Annotated[str, typer.Option(help="A name to show to people.")] = "",
    plugin: common.PluginNames = None,
    plugin_path: PluginPath = None,
    key: client.KeyFile = None,
    no_keys: client.NoKeys = False,
    state: client.StateFolder = None,
    log_format: common.Format = logs.LogFormat.TEXT,
    log_level: common.Level = logs.LogLevel.INFO,
) -> None:
    """Run a UAV, which bids, flies and serves."""
    if len(label) > 200 or not label.isprintable():
        raise InputError("--label: expected up to 200 printable characters")
    logs.configure(log_format, log_level)
    with client.joined(Role.UAV, bus, key, no_keys, state) as resources:
        Host(
            *resources, AgentGroup(Role.UAV, count, label=label), _plugins(plugin, plugin_path)
        ).serve()


def _plugins(names: list[str] | None, folder: Path | None) -> Plugins:
    return Plugins(tuple(names or ()), str(folder) if folder else None)
