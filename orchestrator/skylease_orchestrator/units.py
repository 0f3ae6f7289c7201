"""Numbers as people read them."""

from collections.abc import Sequence


def seconds(value: float) -> str:
    return f"{value:,.1f} s"


def watts(value: float) -> str:
    return f"{value:,.2f} W" if abs(value) >= 1 else f"{value:.3g} W"


def joules(value: float) -> str:
    return _prefixed(value, "J")


def bits(value: float) -> str:
    return _prefixed(value, "b")


def rate(bps: float) -> str:
    return _prefixed(bps, "b/s")


def money(value: float) -> str:
    return f"{value:z,.2f}"


def fine_money(value: float) -> str:
    """For a difference, which may be far less than a cent."""
    return f"{value:.2g}" if 0 < abs(value) < 0.1 else money(value)


def point(point_m: Sequence[float]) -> str:
    return f"({', '.join(f'{axis:z.0f}' for axis in point_m)}) m"


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(names: Sequence[str], most: int = 5) -> str:
    """As in `a, b and c`, or `a, b and 7 more`."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _prefixed(value: float, unit: str) -> str:
    for prefix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size:
            return f"{value / size:,.1f} {prefix}{unit}"
    return f"{value:z.0f} {unit}"
