"""What a run's page tells of its users, against the table of them."""

import numpy as np
import pytest

from skylease.report.runs import ReportedRun, comparison_page, notebook_summary, run_page
from skylease.results.user_rates import PERCENTS, UserTally
from skylease_orchestrator.analysis import throughput
from skylease_orchestrator.analysis.tables import users_table
from support.small import SMALL, quiet_run, small

WEAK = {"mechanism": "closest", "radio.bandwidth_hz": 3e6}
QUIET_SITE = {"name": "Far", "position_m": [900, 0], "background_bps": 5e6}


@pytest.fixture(scope="module")
def trace():
    return small(WEAK | {"sites": [*SMALL["sites"], QUIET_SITE]})


def test_the_curves_are_the_tables_percentiles(trace):
    users = users_table(trace)
    overloaded = users[users.station != "station-3"]
    assert len(overloaded) < len(users)
    columns = {name: users[name] for name in ("wanted_bps", "got_bps", "alone_bps")}
    for name in "got", "alone":
        columns[f"{name}_share"] = overloaded[f"{name}_bps"] / overloaded.wanted_bps
    assert ReportedRun(trace).users.curves == {
        name: pytest.approx(np.percentile(values, PERCENTS, method="inverted_cdf"), rel=0.002)
        for name, values in columns.items()
    }


@pytest.mark.parametrize("most_squares", [4, 1000])
def test_the_map_counts_each_short_user_where_they_were(trace, most_squares):
    throughput.accounts_of(trace, watch_users=(tally := UserTally(most_squares)).add)
    users, rates = users_table(trace), tally.rates()
    short = users[["got_bps", "alone_bps"]].lt(0.95 * users.wanted_bps, axis=0)
    counts = short.groupby([users.x_m // rates.side_m, users.y_m // rates.side_m]).sum()
    assert rates.squares == [(*at, *row) for at, row in counts.iterrows() if row.any()]
    assert 1 < len(rates.squares) <= most_squares


def test_a_notebooks_summary_does_not_work_out_the_rates():
    run = ReportedRun(quiet_run())
    assert "Net benefit" in notebook_summary(run)
    assert "users" not in vars(run)


def test_a_run_with_no_overload_has_rates_and_no_map():
    run = ReportedRun(small({"station.capacity_bps": 1e10}))
    page = run_page(run)
    assert ("5th percentile of rate" in page, "Left short" in page) == (True, False)
    assert comparison_page([run, ReportedRun(quiet_run())]).count("nothing to draw") == 2


def test_the_backhauls_share_is_shown_only_where_there_is_a_backhaul():
    limited = small({"backhaul.kind": "fixed", "backhaul.capacity_bps": 50e6})
    shown = ["backhaul" in notebook_summary(ReportedRun(each)) for each in (limited, quiet_run())]
    assert shown == [True, False]
    page = run_page(ReportedRun(limited))
    assert "Time limited by backhaul" in page
    assert "[backhaul]" in page


def test_the_hint_gives_the_range_of_the_stations_capacities():
    page = run_page(ReportedRun(small({"sites.1.capacity_bps": 150e6})))
    assert "capacity, from 100.0 Mb/s to 150.0 Mb/s." in page
