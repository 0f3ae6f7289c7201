"""The station that predicts. It knows only its own past."""

import math
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from skylease_agents.policies.margin import MarginPolicy, Prospect, burst_bps
from skylease_agents.policies.situation import Situation
from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import contains
from skylease_models.prediction.crowd_velocity import moved, velocities_mps
from skylease_models.prediction.load.rates import Outlook, RateForecaster
from skylease_models.traffic.demand import Demand, steady_span_s

_ONE_DEVIATION = 0.8413
"""The quantile that lies one standard deviation above a normal mean."""

# The forecaster is given this many steps, each a sixth of τ.
_STEPS_IN_A_WINDOW, _STEPS = 6, 60
# Users are located from at least a step of records, and at most this many windows of τ.
_MOST_WINDOWS = 2.5
# A UAV is placed to cover this much of a moving crowd's path. A successor covers the rest.
_TRACK_M = 300.0
# The recent trend predicts at most this multiple of what is seen. More means the crowd has left.
_MOST_GROWTH = 3.0
_GOLDEN = (math.sqrt(5) - 1) / 2


class Proactive(MarginPolicy):
    options = MappingProxyType({**MarginPolicy.options, "forecast": True, "follow": True})

    _seasonal: RateForecaster | None = None
    _seasonal_outlook: tuple[int, Outlook] | None = None

    def prepare(self, history_bps: Floats, step_s: float) -> None:
        if self.options["forecast"] and np.isfinite(history_bps).any():
            forecaster = RateForecaster(step_s, max(step_s, self.rules.learning_s))
            self._seasonal = forecaster.fit(history_bps, start_s=-step_s * len(history_bps))

    def prospects(self, situation: Situation) -> tuple[Prospect, Prospect]:
        now_s, step_s = situation.now_s, self.rules.learning_s / _STEPS_IN_A_WINDOW
        longest_s = min(_MOST_WINDOWS * self.rules.learning_s, now_s)
        records = situation.records(now_s - longest_s)
        window_s = steady_span_s(now_s - records.time_s, records.bits, step_s, longest_s) or step_s
        seen = situation.demand(window_s)
        bursts_bps = burst_bps(seen, window_s)
        load_bps, error_bps = seen.total_bps, 0.0
        if self.options["forecast"] and len(loads_bps := situation.loads_bps(step_s, _STEPS)):
            forecaster = RateForecaster(step_s, situation.lead_s)
            forecaster.fit(loads_bps, noise_bps=situation.noises_bps(step_s, _STEPS))
            forecasts = [_forecast_bps(forecaster.predict(), _MOST_GROWTH * seen.total_bps)]
            load_bps, error_bps = max(forecasts + self._seasonal_ahead(situation))
        deviation_bps = math.hypot(bursts_bps, error_bps)
        coming = Prospect(load_bps, deviation_bps, seen)
        if not situation.hires and load_bps + 4 * deviation_bps < situation.capacity_bps:
            return coming, coming  # Far from overload, it matters little where the users are.
        present = Prospect(seen.total_bps, bursts_bps, seen)
        if self.options["follow"] and (velocities := velocities_mps(seen)).any():
            present = replace(present, demand=moved(seen, velocities, now_s))
            ahead = moved(seen, velocities, now_s + situation.lead_s)
            coming = replace(coming, demand=ahead.where(contains(situation.cell, ahead.xy_m)))
        return present, coming

    def users_to_serve(self, situation: Situation, coming: Prospect) -> Demand:
        """A crowd that moves is spread along its predicted path."""
        if not self.options["follow"] or not len(coming.demand):
            return coming.demand
        seen = situation.demand(situation.now_s - coming.demand.time_s[0])
        velocities = velocities_mps(seen)
        stay_s = np.minimum(_TRACK_M / (np.hypot(*velocities.T) + 1e-9), self.rules.service_s)
        shares = np.arange(len(seen)) * _GOLDEN % 1
        return moved(seen, velocities, situation.now_s + shares * stay_s)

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
