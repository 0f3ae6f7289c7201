"""What a report, a sweep and the terminal show of a run with depots."""

from html import unescape

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from skylease.cli.terminal import print_summary
from skylease.figures.fleet import draw_fleet, pages
from skylease.figures.maps import draw_map
from skylease.figures.run_facts import RunFacts
from skylease.report.runs import ReportedRun, comparison_page, run_page
from skylease.sweeps.comparison import Comparison
from skylease_orchestrator.trace.reader import Trace
from support.airfield import MARKUP
from support.small import quiet_run


@pytest.fixture(scope="module")
def run(airfield):
    with Trace.open(airfield) as trace:
        yield ReportedRun(trace)


def test_the_map_names_the_zones_and_its_routes_keep_out_of_them(run):
    draw_map(figure := Figure((8, 8)), run)
    [axes] = figure.axes
    routes = shapely.MultiLineString(axes.collections[-1].get_segments())
    assert routes.length > 500 * run.summary["sorties"]
    assert not routes.intersects(shapely.Polygon(run.header.zones[0].rings_m[0]))
    assert {"Fair\nall heights", "Wind 3.0 m/s, from W"} <= {t.get_text() for t in axes.texts}
    key = {text.get_text() for text in figure.legends[0].texts}
    assert {"depot", "pad", "closed zone", "zone, closed at times"} <= key


def test_the_bars_of_service_are_as_long_as_the_sorties_served(run):
    axes = Figure().subplots()
    labels = [handle.get_label() for handle in draw_fleet(axes, run.fleet, run.end_s)]
    bars = axes.collections[labels.index("service")].get_paths()
    served_s = sum(sortie.served_s for log in run.logs for sortie in log.sorties())
    assert np.sum([bar.get_extents().width for bar in bars]) == pytest.approx(served_s)


@pytest.mark.parametrize(("uavs", "sizes"), [(0, []), (5, [5]), (51, [26, 25]), (150, [50] * 3)])
def test_a_large_fleet_is_drawn_in_even_parts(run, uavs, sizes):
    fleet = run.fleet._replace(rows=run.fleet.rows[:1] * uavs)
    assert [len(page.rows) for page in pages(fleet)] == sizes


@pytest.mark.slow
def test_the_pages_give_the_cost_in_a_currency_that_stays_text(run):
    for page in run_page(run), comparison_page([ReportedRun(quiet_run()), run]):
        assert MARKUP not in page
        assert MARKUP in unescape(page)
        assert "750.00" in page


def test_the_terminal_gives_the_cost_only_with_depots(run, capsys):
    print_summary(run.summary | {"currency": "[red]\x1b"}, None)
    shown = " ".join(capsys.readouterr().out.split())
    assert f"Flights {run.summary['sorties']} sorties" in shown
    assert f"Cost {run.summary['cost']:,.2f} [red]" in shown
    assert "\x1b" not in shown
    print_summary(RunFacts(quiet_run()).summary, None)
    assert "sorties" not in capsys.readouterr().out


def test_a_sweep_compares_the_fleets_numbers_but_not_the_currency(run):
    finished = {(0, 0): RunFacts(quiet_run()).summary, (0, 1): run.summary}
    comparison = Comparison({"depots": ["none", "one"]}, finished)
    assert comparison.mean(("one",), "cost").mean == run.summary["cost"]
    assert comparison.difference(("one",), "free_hover_s").mean < 0
    assert not {"currency", "cost_breakdown"} & {*comparison.metrics}
