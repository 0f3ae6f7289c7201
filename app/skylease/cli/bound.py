"""`skylease bound`: the most that a fleet could relieve, and the best plan found."""

import json
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated

import typer

from skylease.cli import common
from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease_orchestrator.bound.result import Bound


def bound(
    scenario: common.ScenarioName = "stadium",
    settings: common.Settings = None,
    seed: common.Seed = None,
    time_limit_s: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Stop the search after so many wall seconds, by default 120. The bound holds.",
        ),
    ] = None,
    as_json: common.AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the plan here: tables, a figure, and with an origin GeoJSON."
        ),
    ] = None,
) -> None:
    """Give a relief that no policy or mechanism can pass, and that of the best plan found."""
    from rich.console import Console

    from skylease.api.fleet_bound import FleetBound
    from skylease.cli.tables import print_notes
    from skylease.cli.terminal import print_rows, source_of
    from skylease_orchestrator.bound import TIME_LIMIT_S, bound_of
    from skylease_orchestrator.files import make_folder
    from skylease_orchestrator.world.world import World

    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(f"--time-limit-s: expected seconds above 0, not {time_limit_s:g}")
    world = World(common.scenario_from(scenario, settings, seed))
    if out:
        if (out / "bound.json").exists():
            raise InputError(f"{out} already holds a plan; choose another folder")
        make_folder(out)
        try:
            TemporaryFile(dir=out).close()
        except OSError as error:
            raise InputError(f"cannot write to {out}: {error.strerror}") from None
    print_notes([note for note in world.notes if note != world.obstacle])
    with Console(stderr=True).status("Searching for the best plan"):
        found = FleetBound(**vars(bound_of(world, time_limit_s or TIME_LIMIT_S)))
    saved = found.save(out) if out else []
    if as_json:
        print(json.dumps(found.summary, indent=2))
        return
    rows = {"Scenario": source_of(world.scenario), **_rows(found)}
    if found.notes:
        rows["Note"] = " ".join(found.notes)
    if saved:
        rows["Saved"] = f"{', '.join(path.name for path in saved)} in {out}"
    if saved and not found.header.origin:
        rows["Saved"] += ". GeoJSON needs an origin, as in --set origin=[24.944,60.1715]"
    print_rows(rows)


def _rows(found: "Bound") -> dict[str, str]:
    from skylease.results.metrics import metric
    from skylease_orchestrator.units import count

    if found.upper is None:
        return {}
    summary, share = found.summary, metric("relief").text
    excess, stations = metric("excess_bits").text(summary["excess_bits"]), len(found.excess_bits)
    sorties = "" if summary["sorties"] is None else f", in {count(summary['sorties'], 'sortie')}"
    where = f", at {count(stations, 'station')}"
    if (by_wheels_bits := summary.get("wheels_relieved_bits")) is not None:
        alone = share(by_wheels_bits / summary["excess_bits"])
        where = f" without the cells on wheels, which alone give {alone} relief"
    return {
        "Excess": excess + where,
        "Upper": f"{share(found.upper)} relief, which no policy or mechanism can pass",
        "Schedule": f"{share(found.schedule)} relief, by the best plan found",
        "Plan": f"{summary['uavs_used']:,} of {count(summary['uavs'], 'UAV')} in use{sorties}",
    }
