"""Arguments and options that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease_orchestrator.logs import LogFormat, LogLevel

if TYPE_CHECKING:
    from skylease_orchestrator.scenario.schema import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        envvar="SKYLEASE_SCENARIO",
        help="A TOML file, stadium, festival, city or event.",
    ),
]
Seed = Annotated[int | None, typer.Option(help="Use this seed instead of the scenario's.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as fleet.uavs=20."),
]
Speed = Annotated[float | None, typer.Option(help="Scenario seconds for each wall second.")]
RunPath = Annotated[
    Path, typer.Argument(metavar="RUN", help="A run's folder, or a folder of runs for the newest.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
PluginNames = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        metavar="MODULE:CLASS",
        envvar="SKYLEASE_PLUGINS",
        help="Allow this class of your own to be loaded, if the run uses it.",
    ),
]
Format = Annotated[
    LogFormat, typer.Option("--log-format", envvar="SKYLEASE_LOG_FORMAT", help="How logs look.")
]
Level = Annotated[
    LogLevel, typer.Option("--log-level", envvar="SKYLEASE_LOG_LEVEL", help="The least to log.")
]


def scenario_from(
    name: str, settings: list[str] | None, seed: int | None, speed: float | None = None
) -> "Scenario":
    from skylease_orchestrator.scenario.load import load_scenario, parse_changes

    changes = parse_changes(settings or (), seed)
    return load_scenario(name, changes if speed is None else changes | {"speed": speed})
