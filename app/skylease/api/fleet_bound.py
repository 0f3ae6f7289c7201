"""A bound's plan as pandas tables, as a figure and as files."""

import io
import json
import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from skylease.results import plan_rows
from skylease.results.csv_rows import write_csv
from skylease.results.plan_geojson import plan_geojson
from skylease_orchestrator.bound.result import Bound
from skylease_orchestrator.files import make_folder, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FleetBound(Bound):
    """What `bound` gives: `upper`, `schedule`, `notes`, `summary`, and the plan of `schedule`."""

    @property
    def flights(self) -> pd.DataFrame:
        """A row for each leg, charge and swap: its phase, times, ends, and the battery left."""
        return pd.DataFrame(plan_rows.leg_rows(self), columns=plan_rows.PlanLegRow._fields)

    @property
    def services(self) -> pd.DataFrame:
        """A row for each time that a UAV is on air: for whom, where, and the bits it carries."""
        return pd.DataFrame(plan_rows.service_rows(self), columns=plan_rows.PlanServiceRow._fields)

    @property
    def minutes(self) -> pd.DataFrame:
        """A row for each overloaded station and minute: its excess bits, and those relieved."""
        return pd.DataFrame(plan_rows.minute_rows(self), columns=plan_rows.PlanMinuteRow._fields)

    def plot(self) -> "Figure":
        """A Matplotlib figure of the map, the excess that is relieved, and what each UAV does."""
        from skylease.figures.plan import plan_figure

        return plan_figure(self)

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the summary, the tables, the figure, and GeoJSON if the scenario has an origin."""
        make_folder(out := Path(folder).expanduser())
        tables = {"flights": self.flights, "services": self.services, "minutes": self.minutes}
        paths = [out / f"plan-{name}.csv" for name in tables]
        for path, table in zip(paths, tables.values(), strict=True):
            columns, rows = list(table.columns), table.itertuples(index=False)
            write_csv(path, [dict(zip(columns, row, strict=True)) for row in rows], columns)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # Fonts lack a script.
            self.plot().savefig(picture := io.BytesIO(), format="png", dpi=150)
        files = {"plan.png": picture.getvalue()}
        if self.header.origin:
            files["plan.geojson"] = plan_geojson(self)
        else:
            (out / "plan.geojson").unlink(missing_ok=True)  # It would be another plan's.
        files["bound.json"] = f"{json.dumps(self.summary, indent=2)}\n".encode()
        for name, content in files.items():
            write_file(out / name, content)
        return [*paths, *(out / name for name in files)]
