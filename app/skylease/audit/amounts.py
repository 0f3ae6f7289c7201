"""Sums of money in an audit's text."""

from skylease_orchestrator.units import fine_money
from skylease_protocol.world import Rules


def amount(value: float, rules: Rules, decimals: int = 1, sign: str = "") -> str:
    """The paper's payments are in the thousands. With depots, money is real and cents count."""
    if rules.flight is None:
        return f"{value:{sign},.{decimals}f}"
    return sign * (value >= 0) + fine_money(value)
