"""The station that predicts. It knows only its own past.

Its forecast ignores changes smaller than the recent bursts. A table's rows from before the run
count only where they predict a clear rise.
"""

import math
from functools import cached_property
from types import MappingProxyType

import numpy as np

from skylease_agents.policies.base import Orders
from skylease_agents.policies.locating import LocatedUsers, SteadyLoad, UserLocator
from skylease_agents.policies.margin import MarginPolicy
from skylease_agents.policies.prospect import Prospect
from skylease_agents.policies.situation import Situation
from skylease_models.base.arrays import Floats
from skylease_models.prediction.crowd_velocity import moved
from skylease_models.prediction.load.bursts import swing_bps
from skylease_models.prediction.load.rates import Outlook, RateForecaster
from skylease_models.traffic.demand import Demand

_ONE_DEVIATION = 0.8413
"""The quantile that lies one standard deviation above a normal mean."""

# The forecaster is given this many steps, each a sixth of τ.
_STEPS_IN_A_WINDOW, _STEPS = 6, 60
# A UAV is placed to cover this much of a moving crowd's path. A successor covers the rest.
_TRACK_M = 300.0
# The recent trend predicts at most this multiple of what is seen. More means the crowd has left.
_MOST_GROWTH = 3.0
# A sudden crowd looks like a steep ramp at first. So where a needless UAV is costly, with depots or
# under `batch`, the trend adds at most this share of the capacity, or of half the load if larger.
_MOST_RISE = 0.5
_GOLDEN = (math.sqrt(5) - 1) / 2


class Proactive(MarginPolicy):
    options = MappingProxyType({**MarginPolicy.options, "forecast": True, "follow": True})

    _seasonal: RateForecaster | None = None
    _seasonal_rise: tuple[int, list[tuple[float, float]]] | None = None

    def prepare(self, history_bps: Floats, step_s: float) -> None:
        if self.options["forecast"] and np.isfinite(history_bps).any():
            forecaster = RateForecaster(step_s, max(step_s, self.rules.learning_s))
            self._seasonal = forecaster.fit(history_bps, start_s=-step_s * len(history_bps))

    def decide(self, situation: Situation) -> Orders:
        return Orders() if self._can_wait(situation) else super().decide(situation)

    def prospects(self, situation: Situation) -> tuple[Prospect, Prospect]:
        seen = self._locator.steady_load(situation)
        load_bps, error_bps = seen.mean_bps, 0.0
        if self.options["forecast"]:
            recent = self._recent_ahead(situation, seen.mean_bps)
            load_bps, error_bps = max([recent, *self._seasonal_ahead(situation)])
        deviation_bps = math.hypot(seen.burst_bps, error_bps)
        if not situation.hires and load_bps + 4 * deviation_bps < situation.capacity_bps:
            # Far from overload, it matters little where the users are.
            records = situation.records(situation.now_s - seen.span_s)
            coming = Prospect(load_bps, deviation_bps, Demand.of(records, seen.span_s))
            return coming, coming
        users = self._users(situation, seen)
        present = Prospect(seen.mean_bps, seen.burst_bps, users.present)
        return present, Prospect(load_bps, deviation_bps, users.ahead)

    def users_to_serve(self, situation: Situation, coming: Prospect) -> Demand:
        """A crowd that moves is spread along its predicted path."""
        seen, velocities, _, _ = self._users(situation, self._locator.steady_load(situation))
        if not velocities.any() or not len(coming.demand):
            return coming.demand
        stay_s = np.minimum(_TRACK_M / (np.hypot(*velocities.T) + 1e-9), self.rules.service_s)
        shares = np.arange(len(seen)) * _GOLDEN % 1
        return moved(seen, velocities, situation.now_s + shares * stay_s)

    @property
    def _step_s(self) -> float:
        return self.rules.learning_s / _STEPS_IN_A_WINDOW

    @cached_property
    def _locator(self) -> UserLocator:
        return UserLocator(self._step_s, self.options["follow"])

    def _users(self, situation: Situation, seen: SteadyLoad) -> LocatedUsers:
        """Under `batch` no review can wait, so several share the users while the load is steady."""
        locator = self._locator
        if self.rules.batch and (
            earlier := locator.earlier_users(situation, _STEPS_IN_A_WINDOW // 2, seen.span_s / 2)
        ):
            return earlier
        return locator.users(situation)

    def _can_wait(self, situation: Situation) -> bool:
        """Whether the load is so plainly carried that this review needs no forecast.

        A spare UAV is then recalled only at the next multiple of τ. That is too late under `batch`,
        where other stations may be short of one.
        """
        hires, now_s, recent_s = situation.hires, situation.now_s, 2 * self._step_s
        is_hiring = situation.vacancies or situation.staying != hires
        if is_hiring or (hires and self.rules.batch) or now_s < recent_s:
            return False
        recent_bps = float(situation.records(now_s - recent_s).bits.sum()) / recent_s
        load_bps = max([recent_bps, *map(sum, self._seasonal_ahead(situation))])
        if not hires:
            return _MOST_GROWTH * load_bps < situation.capacity_bps
        seen = self._locator.steady_load(situation)
        if not (users := self._locator.earlier_users(situation, _STEPS_IN_A_WINDOW, seen.span_s)):
            return False
        # Whatever has been added since the users were located may be where no UAV serves.
        added_bps = max(0.0, max(seen.mean_bps, load_bps) - users.ahead.total_bps)
        left_bps = situation.uncarried_bps(users.ahead, hires) + added_bps
        return left_bps + seen.burst_bps < situation.capacity_bps

    def _recent_ahead(self, situation: Situation, seen_bps: float) -> tuple[float, float]:
        """The forecast from its own records, as far as its change exceeds the recent bursts."""
        loads_bps, noises_bps = situation.steps_bps(self._step_s, _STEPS)
        if not len(loads_bps):
            return seen_bps, 0.0
        forecaster = RateForecaster(self._step_s, situation.lead_s)
        outlook = forecaster.fit(loads_bps, noise_bps=noises_bps).predict()
        rise_bps = _MOST_RISE * max(situation.capacity_bps, seen_bps / 2)
        rise_bps = rise_bps if self.rules.flight or self.rules.batch else math.inf
        most_bps = min(_MOST_GROWTH * seen_bps, seen_bps + rise_bps)
        load_bps, error_bps = _forecast_bps(outlook, most_bps)
        if not (bursts_bps := swing_bps(loads_bps, noises_bps)):
            return load_bps, error_bps
        # The error shrinks too: a margin for bursts to come keeps a UAV up through every lull.
        share = 1 - bursts_bps / max(abs(load_bps - seen_bps), bursts_bps)
        return seen_bps + share * (load_bps - seen_bps), share * error_bps

    def _seasonal_ahead(self, situation: Situation) -> list[tuple[float, float]]:
        """The rise that the history predicts for its next step, once that is about to begin."""
        if (forecaster := self._seasonal) is None:
            return []
        step_s, now_s = forecaster.step_s, situation.now_s
        steps = int((now_s + min(situation.lead_s, step_s / 2)) // step_s)
        if not steps or steps * step_s + self.rules.learning_s / 2 < now_s:
            return []
        if self._seasonal_rise is None or self._seasonal_rise[0] != steps:
            # The step that is about to end is taken to be as it has been so far.
            spans_s = [(step * step_s, min((step + 1) * step_s, now_s)) for step in range(steps)]
            loads_bps = [situation.records(a, b).bits.sum() / (b - a) for a, b in spans_s]
            self._seasonal_rise = steps, _predicted_rise(forecaster, loads_bps)
        return self._seasonal_rise[1]


def _predicted_rise(
    forecaster: RateForecaster, loads_bps: list[float]
) -> list[tuple[float, float]]:
    """The load to follow these and the standard deviation of its error, if it is a clear rise.

    It must pass both the last load and what was forecast for that. Any other forecast only echoes
    a burst or a lull, of which the station's own records have later news.
    """
    load_bps, error_bps = _forecast_bps(forecaster.predict(loads_bps, start_s=0.0))
    least_bps = load_bps - error_bps
    earlier_bps = loads_bps[: -round(forecaster.horizon_s / forecaster.step_s)]
    if least_bps > loads_bps[-1] and least_bps > forecaster.predict(earlier_bps, start_s=0.0).level:
        return [(load_bps, error_bps)]
    return []


def _forecast_bps(outlook: Outlook, most_bps: float = math.inf) -> tuple[float, float]:
    """The load to expect, and the standard deviation of its error."""
    load_bps = min(outlook.level, most_bps)
    return load_bps, min(outlook.quantile(_ONE_DEVIATION), most_bps) - load_bps
