"""A benchmark: the proactive station's rule, given the true future in place of a forecast."""

from skylease_agents.policies.margin import MarginPolicy
from skylease_agents.policies.prospect import MINUTE_S, Prospect, burst_bps
from skylease_agents.policies.situation import Situation
from skylease_models.traffic.demand import Demand, steady_span_s


class Clairvoyant(MarginPolicy):
    """No station could do this. It shows what better forecasts could gain, and is no optimum."""

    sees_future = True

    def prospects(self, situation: Situation) -> tuple[Prospect, Prospect]:
        now_s, lead_s = situation.now_s, situation.lead_s
        present = self._from(situation, now_s, MINUTE_S)
        return present, self._from(situation, now_s + lead_s, self.rules.service_s / 2)

    def _from(self, situation: Situation, start_s: float, longest_s: float) -> Prospect:
        """The load from a time until it next shifts."""
        records = situation.records(start_s, start_s + longest_s)
        shortest_s = self.rules.learning_s / 6
        window_s = steady_span_s(records.time_s - start_s, records.bits, shortest_s, longest_s)
        demand = Demand.of(records.between(start_s, start_s + window_s), window_s)
        return Prospect(demand.total_bps, burst_bps(demand, window_s), demand)
