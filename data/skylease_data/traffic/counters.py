"""Running totals, such as an interface's byte counter, which look like amounts and are not."""

import numpy as np

from skylease_data.tables.table import Table
from skylease_models.base.arrays import Floats, Ints

_LEAST_RISES = 30
_MOST_FALLS = 0.02  # A counter falls only when it is reset.
_ROWS_TRIED = 100_000


def changes_at_places(table: Table, time_s: Floats, amounts: Floats, place_of: Ints) -> Floats:
    """How the amounts in the first rows change from each row of a place to its next."""
    rows = np.flatnonzero(table.usable()[:_ROWS_TRIED])
    rows = rows[np.lexsort((time_s[rows], place_of[rows]))]
    follows = (np.diff(place_of[rows]) == 0) & (np.diff(time_s[rows]) > 0)
    return np.diff(amounts[rows]).compress(follows)


def warn_if_counter(table: Table, changes: Floats) -> None:
    """Warns of amounts that hardly ever fall, since they may be running totals."""
    rises = np.count_nonzero(changes > 0)
    if rises >= _LEAST_RISES and np.count_nonzero(changes < 0) < _MOST_FALLS * rises:
        table.note(
            "its amounts hardly ever fall; if they are running totals, give their differences "
            "instead, since each is taken as the traffic of its own row"
        )
