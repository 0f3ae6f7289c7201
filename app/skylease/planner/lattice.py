"""The candidates of a plan: every combination of the values of the keys that it varies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from math import prod

import numpy as np

from skylease_models.base.arrays import Floats, Ints

Candidate = tuple[int, ...]
"""An index into the values of each axis. An array of them has one in each row."""

_MOST_WEIGHED = 20_000


@dataclass(frozen=True)
class Axis:
    key: str
    values: Sequence[object]
    """Numbers are in rising order."""
    day_costs: Sequence[float]
    """What each value adds to the day rates of the first candidate."""
    is_resource: bool = False
    """Whether it counts something of which more can never lower the bound."""

    @property
    def is_ordered(self) -> bool:
        return are_numbers(self.values)

    @cached_property
    def features(self) -> Floats:
        """A row for each value, from 0 to 1. Similar values have similar rows."""
        count = len(self.values)
        if count > 2 and not self.is_ordered:
            return np.eye(count) / 2**0.5
        # One more matters most where there are few.
        scale = np.log1p(np.array(self.values, float)) if self.is_resource else np.arange(count)
        return np.asarray((scale - scale[0]) / (np.ptp(scale) or 1))[:, None]


class Lattice:
    def __init__(self, axes: Sequence[Axis], first_day_cost: float = 0.0) -> None:
        self.axes, self._first_day_cost = axes, first_day_cost
        self.shape = tuple(len(axis.values) for axis in axes)
        self.size = prod(self.shape)
        self.resources = np.array([axis.is_resource for axis in axes])
        self.dearest = int(np.argmax([a.is_resource * (1 + np.ptp(a.day_costs)) for a in axes]))
        """The number of the resource whose range costs the most."""

    def changes(self, candidate: Candidate) -> dict[str, object]:
        return {axis.key: axis.values[i] for axis, i in zip(self.axes, candidate, strict=True)}

    def day_costs(self, candidates: Ints) -> Floats:
        columns = zip(self.axes, candidates.T, strict=True)
        added = np.sum([np.take(axis.day_costs, column) for axis, column in columns], axis=0)
        return np.asarray(self._first_day_cost + added)

    def features(self, candidates: Ints) -> Floats:
        columns = zip(self.axes, candidates.T, strict=True)
        return np.hstack([axis.features[column] for axis, column in columns])

    def most(self, candidate: Candidate, of_dearest: int = -1) -> Candidate:
        """The same with the most of each resource, or with this index for the dearest."""
        most = np.subtract(self.shape, 1)
        most[self.dearest] = of_dearest % self.shape[self.dearest]
        return tuple(np.where(self.resources, most, candidate).tolist())

    def neighbours(self, candidate: Candidate) -> Iterator[Candidate]:
        """Those that have the next value of one key. Some may lie outside the lattice."""
        for number, step in product(range(len(candidate)), (-1, 1)):
            yield (*candidate[:number], candidate[number] + step, *candidate[number + 1 :])

    def spread(self, count: int) -> list[Candidate]:
        """A Latin hypercube: candidates that cover every axis evenly. It is always the same."""
        rng, shares = np.random.default_rng(0), (np.arange(count) + 0.5) / count
        columns = [(rng.permutation(shares) * size).astype(int).tolist() for size in self.shape]
        return list(dict.fromkeys(zip(*columns, strict=True)))

    def pool(self, tried: Iterable[Candidate]) -> Ints:
        """All of them, or if they are too many, a sample and the neighbours of those tried."""
        if self.size <= _MOST_WEIGHED:
            return np.indices(self.shape).reshape(len(self.shape), -1).T
        near = [np.array(each) + self._steps for each in tried]
        rows = np.vstack([self._sample, *near]).clip(0, np.subtract(self.shape, 1))
        return np.unique(rows, axis=0)

    @cached_property
    def _sample(self) -> Ints:
        return np.array(self.spread(_MOST_WEIGHED // 2))

    @cached_property
    def _steps(self) -> Ints:
        """Every move of up to two values, along one axis or two."""
        pairs = combinations(np.eye(len(self.shape), dtype=int), 2)
        moves = list(product(range(-2, 3), repeat=2))
        return np.unique([i * one + j * other for one, other in pairs for i, j in moves], axis=0)


def are_numbers(values: Iterable[object]) -> bool:
    return all(type(value) in (int, float) for value in values)
