"""Where each UAV's pad lies around its depot."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress, cycle, product
from math import dist, floor, sqrt

Spot = tuple[float, float]
"""East and north, in metres."""
SpotTest = Callable[[int, Sequence[Spot]], Iterable[bool]]
"""For a depot's index and some spots, whether each could hold one of its pads."""

PAD_RANGE_M = 150.0
"""Every pad is within this distance of its depot."""

_FINEST_M = 0.5


class NoPadError(Exception):
    """No spot around a depot can hold a pad."""

    def __init__(self, depot: int) -> None:
        super().__init__(f"no spot within {PAD_RANGE_M:g} m is clear for a pad")
        self.depot = depot


class Pads:
    """Each UAV takes the nearest free spot of a lattice around its depot.

    `homes` gives the depots of the first UAVs, and those with none are dealt to the depots in turn.

    The first lattice is a little wider than the separation, so that neighbours can take off at
    once. Each later one is twice as fine. When the finest is full, pads are shared.
    """

    def __init__(
        self,
        depots_m: Sequence[Spot],
        separation_m: float,
        is_clear: SpotTest | None = None,
        homes: Sequence[int | None] = (),
    ) -> None:
        self._depots_m, self._is_clear, self._homes = depots_m, is_clear, homes
        self._widest_m = separation_m + max(2.0, 0.2 * separation_m)
        self._free = [self._free_spots(depot) for depot in range(len(depots_m))]
        self._pads_m: list[Spot] = []
        self._grids: dict[float, _Grid] = {}

    def depot_of(self, uav: int) -> int:
        home = self._homes[uav] if uav < len(self._homes) else None
        return uav % len(self._depots_m) if home is None else home

    def pad_m(self, uav: int) -> Spot:
        """It depends on the UAV's index alone, whatever the order of asking."""
        while len(self._pads_m) <= uav:
            self._pads_m.append(pad_m := next(self._free[self.depot_of(len(self._pads_m))]))
            for grid in self._grids.values():
                grid.add(pad_m)
        return self._pads_m[uav]

    def _free_spots(self, depot: int) -> Iterator[Spot]:
        spacing_m = self._widest_m
        while spacing_m >= _FINEST_M:
            spots_m = _lattice(self._depots_m[depot], spacing_m)
            if self._is_clear:
                spots_m = list(compress(spots_m, self._is_clear(depot, spots_m)))
            if spacing_m not in self._grids:
                self._grids[spacing_m] = _Grid(spacing_m, self._pads_m)
            yield from filter(self._grids[spacing_m].has_room, spots_m)
            spacing_m /= 2
        yield from cycle([m for uav, m in enumerate(self._pads_m) if self.depot_of(uav) == depot])
        raise NoPadError(depot)


class _Grid:
    """Pads by square, to find quickly whether a spot is a whole spacing from all of them."""

    def __init__(self, spacing_m: float, pads_m: Iterable[Spot]) -> None:
        self._spacing_m = spacing_m
        self._squares: dict[tuple[int, ...], list[Spot]] = defaultdict(list)
        for pad_m in pads_m:
            self.add(pad_m)

    def add(self, pad_m: Spot) -> None:
        self._squares[self._square(pad_m)].append(pad_m)

    def has_room(self, spot_m: Spot) -> bool:
        around = product(*((n - 1, n, n + 1) for n in self._square(spot_m)))
        near_m = (pad_m for square in around for pad_m in self._squares.get(square, ()))
        return all(dist(spot_m, pad_m) > self._spacing_m - 1e-6 for pad_m in near_m)

    def _square(self, spot_m: Spot) -> tuple[int, int]:
        return floor(spot_m[0] / self._spacing_m), floor(spot_m[1] / self._spacing_m)


def _lattice(centre_m: Spot, spacing_m: float) -> list[Spot]:
    """The points of a hexagonal lattice that are in range, nearest first."""
    reach = (PAD_RANGE_M - 1e-6) / spacing_m
    steps = range(-floor(2 * reach / sqrt(3)), floor(2 * reach / sqrt(3)) + 1)
    points = ((a * a + a * b + b * b, b, a) for a, b in product(steps, steps))
    return [
        (centre_m[0] + spacing_m * (a + b / 2), centre_m[1] + spacing_m * b * sqrt(3) / 2)
        for _, b, a in sorted(point for point in points if point[0] <= reach**2)
    ]
