"""How much a fleet could relieve at best."""

from collections.abc import Mapping
from numbers import Real

from threadpoolctl import threadpool_limits

from skylease.api.fleet_bound import FleetBound
from skylease.api.simulation import scenario_of, with_seed
from skylease_orchestrator.bound import TIME_LIMIT_S, bound_of, upper_relief
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import DEFAULT, Source
from skylease_orchestrator.world.world import World


def bound(
    scenario: Source = DEFAULT,
    *,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
    time_limit_s: float = TIME_LIMIT_S,
) -> FleetBound:
    """A relief that no run can pass, and the best plan found, for a seed's true traffic.

    The other arguments are those of `simulate`. After `time_limit_s` of wall time the search stops,
    and its best plan so far is flown and counted.
    """
    limit_s = _checked_s(time_limit_s)
    with threadpool_limits(limits=1):
        found = bound_of(World(scenario_of(scenario, with_seed(changes, seed))), limit_s)
    return FleetBound(**vars(found))


def upper_bound(
    scenario: Source = DEFAULT,
    *,
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
    time_limit_s: float = TIME_LIMIT_S,
) -> float | None:
    """The `upper` of `bound` alone, which is much quicker. None if there is no excess."""
    limit_s = _checked_s(time_limit_s)
    return upper_relief(World(scenario_of(scenario, with_seed(changes, seed))), limit_s)


def _checked_s(time_limit_s: object) -> float:
    if (
        isinstance(time_limit_s, bool)
        or not isinstance(time_limit_s, Real)
        or not float(time_limit_s) > 0
    ):
        raise InputError(f"time_limit_s is a number of seconds above 0, not {time_limit_s!r:.60}")
    return float(time_limit_s)
