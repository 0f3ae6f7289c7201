"""Tries a user's plug-in on small cases, before a study rests on it."""

import warnings
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from skylease.api.plugin_trials import TOWN, TRIALS, PluginTrial, shown
from skylease.api.run import Run
from skylease.api.simulation import scenario_of, simulate, with_seed
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.guard import PluginError, call_observer
from skylease_orchestrator.scenario.kinds import KINDS, PluginKind
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.scenario.table import options_json
from skylease_orchestrator.world.world import World

_Calls = list[tuple[str, tuple[str, int]]]


def check_plugin(
    plugin: type,
    options: Mapping[str, Any] | None = None,
    *,
    changes: Mapping[str, object] | None = None,
) -> None:
    """Run a class in a few small simulations, each twice, and raise PluginError if it is wrong.

    It is wrong if it raises, is not repeatable, or returns a value that is not finite, out of range
    or of the wrong type. A weakness that only some runs would meet is a warning. `options` are the
    class's settings, and `changes` are made to each of the small scenarios.
    """
    kind = _kind_of(plugin)
    trial = TRIALS.get(kind.key, PluginTrial())
    given = with_seed(changes, None) | {kind.key: plugin, kind.options_key: options or {}}
    try:
        scenarios = [scenario_of(TOWN, case | given) for case in trial.cases]
    except InputError as error:
        raise PluginError(str(error).removeprefix("scenario: ")) from None
    idle = []
    for case, scenario in zip(trial.cases, scenarios, strict=True):
        make = Plugins.of(scenario).maker(
            kind, kind.name_in(scenario), options_json(kind.options_in(scenario))
        )
        (first, calls), (second, again) = (
            _simulate_recording_calls(case | given),
            _simulate_recording_calls(case | given),
        )
        with first, second:
            _compare(calls, again)
            trial.probe(make, first, World(scenario))
            if not trial.contracts(first):
                idle.append(first.summary["notes"])
    if len(idle) == len(trial.cases):
        what = f"With {plugin.__name__}, no small case came to a contract."
        warnings.warn(" ".join(filter(None, [what, *idle[0], trial.if_idle])), stacklevel=2)


def _kind_of(plugin: object) -> PluginKind[Any]:
    for kind in KINDS:
        if isinstance(plugin, type) and issubclass(plugin, kind.family()[0]):
            return kind
    *bases, last = (kind.family()[0].__name__ for kind in KINDS)
    what = plugin.__name__ if isinstance(plugin, type) else f"{plugin!r:.60}"
    raise PluginError(
        f"{what} is of the wrong type: give a subclass of {', '.join(bases)} or {last}"
    )


def _simulate_recording_calls(changes: Mapping[str, object]) -> tuple[Run, _Calls]:
    calls: _Calls = []
    token = call_observer.set(lambda what, result: calls.append((what, shown(result))))
    try:
        return simulate(TOWN, changes=changes), calls
    finally:
        call_observer.reset(token)


def _compare(calls: _Calls, again: _Calls) -> None:
    for one, other in zip_longest(calls, again, fillvalue=("", ("nothing", 0))):
        if one != other:
            raise PluginError(
                f"{one[0] or other[0]} is not repeatable: it returned {one[1][0]} in one run, and "
                f"{other[1][0]} in another with the same seed. Draw only from the generator or the "
                "seed that it is given, and keep nothing in the class or the module between runs."
            )
