import sys
from pathlib import Path

import pytest

import skylease
from skylease.report.bounds import bound_runs
from skylease.report.runs import ReportedRun, comparison_page, run_page
from skylease_orchestrator.scenario.plugins import Plugins
from support.doctor import doctored
from support.small import SMALL, quiet_run, small

pytestmark = pytest.mark.usefixtures("in_this_process")

PLUGINS = Path(__file__).parents[3] / "examples/plugins"


def bounded(trace, plugins=None):
    bound_runs([run := ReportedRun(trace, plugins)])
    return run


def with_scenario(**keys):
    return doctored(quiet_run(), scenario=quiet_run().header.scenario | keys)


def test_a_page_gives_relief_as_a_share_of_the_bound():
    run = bounded(quiet_run())
    share = run.summary["relief"] / skylease.upper_bound(SMALL)
    assert f"<b>{share:.1%}</b> of the bound" in run_page(run)


def test_a_bound_of_zero_has_no_share():
    with small({"fleet.uavs": 0}) as trace:
        assert "The bound is 0.0%." in run_page(bounded(trace))


def test_a_run_whose_data_are_gone_says_so_beside_one_that_has_a_bound(tmp_path):
    data = {"traffic": str(tmp_path / "gone.csv")}
    with with_scenario(data=data, sites=[], crowds=[]) as trace:
        bound_runs(runs := [ReportedRun(trace), ReportedRun(quiet_run())])
        page = comparison_page(runs)
    assert "Run 1: There is no bound: " in page
    assert "gone.csv: No such file" in page
    assert f"{100 * runs[1].summary['share_of_bound']:.1f}" in page


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("station", "capacity_bps", 90e6), "traffic is not the run's"),
        (("fleet", "uavs", 4), "more UAVs joined"),
    ],
)
def test_a_bound_of_another_traffic_or_fleet_is_not_shown(change, cause):
    table, key, value = change
    with with_scenario(**{table: quiet_run().header.scenario[table] | {key: value}}) as trace:
        run = bounded(trace)
        assert "upper" not in run.summary
        assert cause in run.warnings[-1]


def test_a_run_with_no_end_or_one_that_stopped_early_has_no_bound():
    with doctored(quiet_run(), duration_s=None) as trace:
        assert "no set end" in bounded(trace).warnings[-1]
    with doctored(quiet_run(), lambda entries: entries[:60]) as trace:
        assert "not covered its whole scenario" in bounded(trace).warnings[-1]


def test_a_recorded_radio_model_is_loaded_only_if_the_user_names_it(monkeypatch):
    name = "radio_map:GainMap"
    monkeypatch.syspath_prepend(PLUGINS)
    monkeypatch.delitem(sys.modules, "radio_map", raising=False)
    with with_scenario(radio=quiet_run().header.scenario["radio"] | {"model": name}) as trace:
        assert f"pass --plugin {name}" in bounded(trace).warnings[-1]
        assert "radio_map" not in sys.modules
        assert bounded(trace, Plugins((name,))).summary["upper"] > 0
