"""The station that predicts. It knows only its own past."""

import math
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from skylease_agents.policies.margin import MINUTE_S, MarginPolicy, Prospect
from skylease_agents.policies.situation import Situation
from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import contains
from skylease_models.prediction.crowd_velocity import moved, velocities_mps
from skylease_models.prediction.load.rates import Outlook, RateForecaster
from skylease_models.traffic.demand import Demand, steady_count

_ONE_DEVIATION = 0.8413
"""The quantile that lies one standard deviation above a normal mean."""

# The forecaster is given this many steps, each a sixth of τ.
_STEPS_IN_A_WINDOW, _STEPS = 6, 60
# The load is measured, and users are located, from at least one step and at most this many.
_MOST_STEPS = 15
# Users are located afresh at the longest of these intervals, in steps, that fits twice into the
# time for which the load has been steady. Otherwise it is done at each review.
_LOCATING_STEPS = 6, 3
# A UAV is placed to cover this much of a moving crowd's path. A successor covers the rest.
_TRACK_M = 300.0
# The recent trend predicts at most this multiple of what is seen. More means the crowd has left.
_MOST_GROWTH = 3.0
_GOLDEN = (math.sqrt(5) - 1) / 2


class Proactive(MarginPolicy):
    options = MappingProxyType({**MarginPolicy.options, "forecast": True, "follow": True})

    _seasonal: RateForecaster | None = None
    _seasonal_outlook: tuple[int, Outlook] | None = None
    _located: tuple[tuple[float, float, float], tuple[Demand, Demand]] | None = None

    def prepare(self, history_bps: Floats, step_s: float) -> None:
        if self.options["forecast"] and np.isfinite(history_bps).any():
            forecaster = RateForecaster(step_s, max(step_s, self.rules.learning_s))
            self._seasonal = forecaster.fit(history_bps, start_s=-step_s * len(history_bps))

    def prospects(self, situation: Situation) -> tuple[Prospect, Prospect]:
        step_s, capacity_bps = self._step_s, situation.capacity_bps
        loads_bps, noises_bps = situation.steps_bps(step_s, _STEPS)
        steps, seen_bps, bursts_bps = self._steady(situation, loads_bps, noises_bps)
        forecasts = self._seasonal_ahead(situation)
        may_overload = situation.hires or _MOST_GROWTH * seen_bps + 4 * bursts_bps > capacity_bps
        if self.options["forecast"] and len(loads_bps) and may_overload:
            forecaster = RateForecaster(step_s, situation.lead_s)
            forecaster.fit(loads_bps, noise_bps=noises_bps)
            forecasts.append(_forecast_bps(forecaster.predict(), _MOST_GROWTH * seen_bps))
        else:
            forecasts.append((seen_bps, 0.0))
        load_bps, error_bps = max(forecasts)
        deviation_bps = math.hypot(bursts_bps, error_bps)
        if not situation.hires and load_bps + 4 * deviation_bps < capacity_bps:
            # Far from overload, it matters little where the users are.
            records = situation.records(situation.now_s - steps * step_s)
            coming = Prospect(load_bps, deviation_bps, Demand.of(records, steps * step_s))
            return coming, coming
        now, ahead = self._users(situation, steps)
        return Prospect(seen_bps, bursts_bps, now), Prospect(load_bps, deviation_bps, ahead)

    def users_to_serve(self, situation: Situation, coming: Prospect) -> Demand:
        """A crowd that moves is spread along its predicted path."""
        if not self.options["follow"] or not len(coming.demand):
            return coming.demand
        seen = situation.demand(situation.now_s - coming.demand.time_s[0])
        velocities = velocities_mps(seen)
        stay_s = np.minimum(_TRACK_M / (np.hypot(*velocities.T) + 1e-9), self.rules.service_s)
        shares = np.arange(len(seen)) * _GOLDEN % 1
        return moved(seen, velocities, situation.now_s + shares * stay_s)

    @property
    def _step_s(self) -> float:
        return self.rules.learning_s / _STEPS_IN_A_WINDOW

    def _steady(
        self, situation: Situation, loads_bps: Floats, noises_bps: Floats
    ) -> tuple[int, float, float]:
        """For how many steps the load has been steady, its mean, and a minute's deviation."""
        step_s = self._step_s
        if not len(loads_bps):  # The run's first step is not over.
            step_s = situation.now_s or step_s
            loads_bps, noises_bps = situation.steps_bps(step_s, 1)
        loads_bps, variances = loads_bps[::-1][:_MOST_STEPS], noises_bps[::-1][:_MOST_STEPS] ** 2
        steps = steady_count(loads_bps, variances) or 1
        variance = float(variances[:steps].sum()) / steps * step_s / MINUTE_S
        return steps, float(loads_bps[:steps].sum()) / steps, math.sqrt(variance)

    def _users(self, situation: Situation, steady_steps: int) -> tuple[Demand, Demand]:
        """Where the users are, and where they will be after the lead time.

        The times at which they are located follow from the records, so a restart changes nothing.
        """
        located_s = middle_s = situation.now_s
        if steps := next((each for each in _LOCATING_STEPS if 2 * each <= steady_steps), 0):
            located_s -= located_s % (steps * self._step_s)
            middle_s = located_s + (steps - 1) / 2 * self._step_s
        key = located_s, middle_s, situation.lead_s
        if self._located is None or self._located[0] != key:
            self._located = key, self._locate(replace(situation, now_s=located_s), middle_s)
        return self._located[1]

    def _locate(self, situation: Situation, at_s: float) -> tuple[Demand, Demand]:
        """The users of a situation, as they will be at a time and a lead time after it."""
        steps, _, _ = self._steady(situation, *situation.steps_bps(self._step_s, _MOST_STEPS))
        seen = situation.demand(steps * self._step_s)
        if not self.options["follow"] or not (velocities := velocities_mps(seen)).any():
            return seen, seen
        ahead = moved(seen, velocities, at_s + situation.lead_s)
        return moved(seen, velocities, at_s), ahead.where(contains(situation.cell, ahead.xy_m))

    def _seasonal_ahead(self, situation: Situation) -> list[tuple[float, float]]:
        """The forecast for the history's next step, once that is about to begin."""
        if (forecaster := self._seasonal) is None:
            return []
        step_s, now_s = forecaster.step_s, situation.now_s
        steps = int((now_s + min(situation.lead_s, step_s / 2)) // step_s)
        if not steps or steps * step_s + self.rules.learning_s / 2 < now_s:
            return []
        if self._seasonal_outlook is None or self._seasonal_outlook[0] != steps:
            # The step that is about to end is taken to be as it has been so far.
            spans_s = [(step * step_s, min((step + 1) * step_s, now_s)) for step in range(steps)]
            loads_bps = [situation.records(a, b).bits.sum() / (b - a) for a, b in spans_s]
            self._seasonal_outlook = steps, forecaster.predict(loads_bps, start_s=0.0)
        return [_forecast_bps(self._seasonal_outlook[1])]


def _forecast_bps(outlook: Outlook, most_bps: float = math.inf) -> tuple[float, float]:
    """The load to expect, and the standard deviation of its error."""
    load_bps = min(outlook.level, most_bps)
    return load_bps, min(outlook.quantile(_ONE_DEVIATION), most_bps) - load_bps
