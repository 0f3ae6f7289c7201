"""Between two steps of a search: which candidate leads, and which is most worth a run."""

from collections.abc import Iterable

import numpy as np

from skylease.planner.lattice import Candidate
from skylease.planner.surrogate import MarginModel
from skylease_models.base.arrays import Bools, Floats, Ints

_WORTH_A_RUN = 0.002
"""The least expected saving, as a share of the leader's cost."""
_PRICE_OF_DOUBT = 0.03
"""The share more that a sure candidate may cost, and still lead one that will hardly pass."""
_LEAST_CHANCE, _CLEAR_SAVING = 0.1, 0.025


class SearchOutlook:
    """Each candidate's likely cost and its chance of passing, between two steps."""

    def __init__(
        self,
        pool: Ints,
        costs: Floats,
        models: list[tuple[MarginModel, float]],
        verdicts: dict[Candidate, bool],
        likely: float,
    ) -> None:
        """`verdicts` says of each candidate that has all its seeds whether it can still pass.

        Each model comes with its `luck`. A leader has the `likely` chance to qualify, if any has.
        """
        self._pool, self._costs, self._models = pool, costs, models
        self._likely = likely
        self._known = np.full(len(pool), np.nan)
        for candidate, verdict in verdicts.items():
            self._known[self._row(candidate)] = verdict
        self._is_open = np.isnan(self._known)
        self._weigh()

    @property
    def leader(self) -> Candidate | None:
        return self._candidate(self._leading) if self._chances.any() else None

    def challenger(self) -> Candidate | None:
        """The candidate with the greatest expected saving, if that is worth a run."""
        bar = self._prices[self._leading]
        savings = self._is_open * self._qualifying * (bar - self._sure_prices)
        savings[self._leading] = 0.0
        best = int(savings.argmax())
        return self._candidate(best) if savings[best] > _WORTH_A_RUN * abs(bar) else None

    def well_below(self, leader: Candidate, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Those in the pool that cost clearly less than the leader, from the cheapest."""
        costs = {c: self._costs[self._row(c)].min(initial=np.inf) for c in (leader, *candidates)}
        bar = costs[leader] * (1 - _CLEAR_SAVING)
        return sorted((each for each in costs if costs[each] < bar), key=costs.__getitem__)

    def expect(self, candidate: Candidate, is_last: bool) -> None:
        """Allow for a run that is chosen and not yet made."""
        self._models = [(model.expecting(candidate), luck) for model, luck in self._models]
        self._is_open[self._row(candidate)] &= not is_last
        self._weigh()

    def _weigh(self) -> None:
        each = [model.predict(self._pool, luck) for model, luck in self._models]
        qualifying, confirming = np.prod(each, axis=0)
        self._qualifying = np.where(np.isnan(self._known), qualifying, self._known)
        self._chances = self._qualifying * confirming * (self._qualifying >= _LEAST_CHANCE)
        doubt = _PRICE_OF_DOUBT * np.abs(self._costs)
        self._sure_prices = self._costs + doubt * (1 - confirming)
        self._prices = self._costs + doubt * (1 - self._chances)
        likely = self._qualifying >= min(self._likely, self._qualifying.max())
        self._leading = int(np.where(likely, self._prices, np.inf).argmin())

    def _row(self, candidate: Candidate) -> Bools:
        return np.asarray((self._pool == candidate).all(axis=1))

    def _candidate(self, row: int) -> Candidate:
        return tuple(self._pool[row].tolist())
