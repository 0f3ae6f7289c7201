"""A queue of calls to make at set times."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import TypeVarTuple, Unpack

_Args = TypeVarTuple("_Args")


class EventQueue:
    """Calls come in order of time, and then in the order in which they were added."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Callable[..., object], tuple[object, ...]]] = []
        self._order = count()

    def add(self, at_s: float, call: Callable[[Unpack[_Args]], object], *args: *_Args) -> None:
        heappush(self._heap, (at_s, next(self._order), call, args))

    @property
    def next_s(self) -> float:
        return self._heap[0][0] if self._heap else inf

    def due(self, by_s: float) -> list[tuple[Callable[..., object], tuple[object, ...]]]:
        """The calls that are due by this time, in order, with their arguments."""
        heap, places = self._heap, [0]
        found = []
        for place in places:
            if place < len(heap) and heap[place][0] <= by_s:
                found.append(heap[place])
                places += 2 * place + 1, 2 * place + 2
        return [(call, args) for _, _, call, args in sorted(found)]

    def run_next(self) -> None:
        _, _, call, args = heappop(self._heap)
        call(*args)
