"""The accounts as a pandas table."""

import numpy as np
import pandas as pd

from skylease_orchestrator.accounts import accounts_of
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace

_COLUMNS = "offered_bits", "carried_bits", "excess_bits", "unserved_bits"


def accounts_table(
    trace: Trace, plugins: Plugins | None = None, until_s: float | None = None
) -> pd.DataFrame:
    """A row for each station and minute. Bits that the trace cannot tell are NaN."""
    accounts = accounts_of(trace, plugins, until_s)
    names, edges_s = [site.name for site in trace.header.sites], accounts.edges_s
    unknown = set(accounts.unknown)
    bits = np.zeros((len(_COLUMNS), len(names), len(edges_s) - 1))
    for index, name in enumerate(names):
        if account := accounts.stations.get(name):
            bits[:, index] = [getattr(account, column) for column in _COLUMNS]
        elif name in unknown:
            bits[:, index] = np.nan
    return pd.DataFrame(
        {
            "station": np.repeat(names, len(edges_s) - 1),
            "time_s": np.tile(edges_s[:-1], len(names)),
            "duration_s": np.tile(np.diff(edges_s), len(names)),
            **{column: values.ravel() for column, values in zip(_COLUMNS, bits, strict=True)},
        }
    )
