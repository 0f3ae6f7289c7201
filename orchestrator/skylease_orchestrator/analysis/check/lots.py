"""What a lot of a batch announces, stated again from the wire's definitions."""

from itertools import pairwise

from skylease_protocol.messages.batch import Lot
from skylease_protocol.messages.hiring import Award, Request, ValueSteps
from skylease_protocol.world import Rules

_ROUNDING = 1e-9


def request_of(lot: Lot, lease: Request | Award, rules: Rules) -> Request:
    """The request that stands for a lot. Its γ is left at 0, since no batch uses the menu."""
    shared = {key: value for key, value in lot if key in Request.model_fields}
    return Request(
        **shared,
        min_power_w=lot.power_w,
        kappa=rules.kappa,
        gamma=0.0,
        token=lease.token,
        expires_s=lease.expires_s,
    )


class Worth:
    """What a lot is worth to its station. Times run from the contract's start."""

    def __init__(self, steps: ValueSteps, rules: Rules) -> None:
        spans_s = pairwise((0.0, *(step.until_s for step in steps)))
        self._steps = [(*span_s, step.per_s) for span_s, step in zip(spans_s, steps, strict=True)]
        self.longest_s = steps[-1].until_s
        self.latest_arrival_s = (rules.kappa + _ROUNDING) * rules.service_s
        share = rules.batch.reserve_share if rules.batch else 0.0
        self.reserve = share * self.of(0.0, rules.service_s)

    def of(self, arrival_s: float, end_s: float) -> float:
        return sum(
            per_s * max(0.0, min(until_s, end_s) - max(from_s, arrival_s))
            for from_s, until_s, per_s in self._steps
        )
