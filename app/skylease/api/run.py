"""A run as pandas tables."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from skylease_orchestrator.analysis import tables
from skylease_orchestrator.analysis.check import CheckReport, check
from skylease_orchestrator.analysis.explain import Story, story_of
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.tables import accounts_table, users_table
from skylease_orchestrator.scenario.plugins import Plugins, name_of
from skylease_orchestrator.trace.reader import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run:
    """A run, from `open_run` or `simulate`. If it is in progress, each table is read up to date.

    Any thread may read it.
    """

    def __init__(
        self, trace: Trace, plugins: Plugins, until_s: Callable[[], float | None] = lambda: None
    ) -> None:
        """`until_s` tells how far a paused simulation has got, perhaps past its last message."""
        self._trace, self._plugins, self._until_s = trace, plugins, until_s
        self._tables: dict[object, tuple[object, pd.DataFrame]] = {}
        self._reading = RLock()

    @property
    def messages(self) -> pd.DataFrame:
        """Every message in bus order, with its body as a dict."""
        return self._table(tables.messages)

    @property
    def contracts(self) -> pd.DataFrame:
        """The rows of contracts.csv."""
        return self._table(tables.contracts)

    @property
    def operators(self) -> pd.DataFrame:
        """The rows of operators.csv: each operator's UAVs, contracts, income, cost and utility."""
        return self._table(tables.operators)

    @property
    def accounts(self) -> pd.DataFrame:
        """A row for each station and minute: its offered, carried, excess and unserved bits."""
        return self._table(self._accounts)

    @property
    def users(self) -> pd.DataFrame:
        """A row for each user and minute: the rate that they wanted, got, and would get alone.

        A rate is the minute's bits over 60 s, even in a last minute that is short. So 60 times the
        sum of `wanted_bps - got_bps` is `unserved_bits`. Whoever wanted nothing has no row.

        `user` is the data's own id. A record that has none is one user, with its row's number,
        written as `#7` if others have ids. A person who used several cells in a minute has one row,
        at the station that was asked for the most, and at the centroid of their traffic there.

        `got_bps` is NaN where it rests on a radio model that may not be run.
        """
        return self._table(self._users)

    @property
    def telemetry(self) -> pd.DataFrame:
        """A row for each change in a UAV's course."""
        return self._table(tables.telemetry)

    @property
    def sorties(self) -> pd.DataFrame:
        """A row for each flight, from its take-off to its landing."""
        return self._table(tables.sorties)

    @property
    def loads(self) -> pd.DataFrame:
        """A row for each report of a station's load and totals."""
        return self._table(tables.loads)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals of summary.json."""
        with self._reading:
            return summarize(self._trace, plugins=self._plugins, until_s=self._until_s())

    def check(self) -> CheckReport:
        """Test the protocol's rules. The result has `ok`, `violations` and `notes`."""
        with self._reading:
            return check(self._trace, self._plugins)

    def story(self, round_id: str) -> Story:
        """One round's story, as a pydantic model that prints as sentences."""
        with self._reading:
            return story_of(self._trace, round_id, self._plugins)

    def plot(self) -> "Figure":
        """A Matplotlib figure of the map, the load against capacity, and the contracts."""
        from skylease.figures.run_facts import RunFacts
        from skylease.report.figures import overview

        with self._reading:
            return overview(RunFacts(self._trace, self._plugins, self._until_s()))

    def close(self) -> None:
        with self._reading:
            self._trace.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Run {self._trace.header.run!r} in {self._trace.path or 'memory'}>"

    def _repr_html_(self) -> str:
        from skylease.report.runs import ReportedRun, notebook_summary

        with self._reading:
            return notebook_summary(ReportedRun(self._trace, self._plugins, self._until_s()))

    def _accounts(self, trace: Trace) -> pd.DataFrame:
        return accounts_table(trace, self._plugins, self._until_s())

    def _users(self, trace: Trace) -> pd.DataFrame:
        return users_table(trace, self._plugins, self._until_s())

    def _table(self, read: Callable[[Trace], pd.DataFrame]) -> pd.DataFrame:
        with self._reading:
            extent = self._trace.last_seq, self._until_s()
            if read not in self._tables or self._tables[read][0] != extent:
                self._tables[read] = extent, read(self._trace)
            return self._tables[read][1]


def open_run(path: str | PathLike[str], *, plugins: Iterable[str | type] = ()) -> Run:
    """Open a run's folder, its trace, or the newest run in a folder of runs.

    `plugins` has the classes of your own that reading the run may call, or their `module:Class`.
    Raises InputError if the path holds no readable trace.
    """
    given = [plugins] if isinstance(plugins, str | type) else list(plugins)
    names = tuple(each for each in given if isinstance(each, str))
    classes = {name_of(each): each for each in given if isinstance(each, type)}
    return Run(Trace.open(Path(path).expanduser()), Plugins(names, classes=classes))
