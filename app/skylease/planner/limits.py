"""What keeps a target out of reach: each limit is lifted in turn, and the gain is measured."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from skylease.planner.lattice import Candidate
from skylease.planner.settings import PlanSettings
from skylease.planner.target import Target
from skylease.planner.trials import Wanted
from skylease.results.intervals import mean_interval
from skylease.results.metrics import metric
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.units import listing
from skylease_orchestrator.world.world import World

SEEDS = 2

_LEAST_GAIN = 0.05
"""As a share of what is lacking."""


def limits_of(
    settings: PlanSettings,
    candidate: Candidate,
    target: Target,
    noun: str,
    measure: Callable[[Wanted], Sequence[float | None]],
) -> list[str]:
    """Sentences on what would change a measure of the target, which they call `noun`."""
    cells = {"": settings.cell(candidate)}
    for lift, changes in _lifts(World(cells[""].scenario)):
        with suppress(InputError):
            cells[lift] = settings.changed(candidate, changes)
    values = measure([(cell, seed) for cell in cells.values() for seed in range(SEEDS)])
    means = (mean_interval(row).mean for row in np.array(values, float).reshape(-1, SEEDS))
    reached = dict(zip(cells, means, strict=True))
    now, text = reached.pop(""), metric(target.name).text
    least = _LEAST_GAIN * abs(target.margin(now))
    helpful = [lift for lift, mean in reached.items() if target.sign * (mean - now) > least]
    helpful.sort(key=lambda lift: -target.margin(reached[lift]))
    sentences = [
        f"With {lift}, {noun} goes from {text(now)} to {text(reached[lift])} on {SEEDS} seeds."
        for lift in helpful
    ]
    if useless := [lift for lift in reached if lift not in helpful]:
        sentences.append(f"These do little or nothing for {noun}: {listing(useless, 9)}.")
    return sentences


def _lifts(world: World) -> Iterator[tuple[str, Mapping[str, object]]]:
    scenario, uavs = world.scenario, max(world.uavs, 1)
    operators = {f"operators.{n}.uavs": 2 * o.uavs for n, o in enumerate(scenario.operators)}
    yield "twice the UAVs", operators or {"fleet.uavs": 2 * uavs}
    if depots := list(enumerate(scenario.depots)):
        plenty = {
            f"depots.{n}.{key}": getattr(depot, key) + uavs
            for n, depot in depots
            for key in ("chargers", "spare_batteries")
        }
        yield "another charger and spare battery for each UAV", plenty
        x_m, y_m = world.header("plan").sites[0].position_m
        yield "the first depot at the busiest station", {"depots.0.position_m": [x_m, y_m]}
    if scenario.backhaul.kind != "none":
        yield "no limit on backhaul", {"backhaul.kind": "none"}
    if scenario.weather.wind_mps or scenario.weather.file:
        yield "no wind", {"weather.wind_mps": [0.0, 0.0]}
    if scenario.station.policy == "paper":
        yield "the proactive station", {"station.policy": "proactive"}
