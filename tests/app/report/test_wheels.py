"""What the page, the terminal, the bound and GeoJSON show of cells on wheels."""

from copy import deepcopy

import pytest
from matplotlib.figure import Figure

import skylease
from skylease.cli.terminal import headline_of, print_summary
from skylease.figures.load import draw_load
from skylease.figures.maps import draw_map
from skylease.report.runs import ReportedRun, run_page
from skylease_orchestrator.analysis.export.geojson import fixed_features
from support.small import SMALL, small
from support.wheels import AMPLE, HALF, ONLY_CAUSE, WEAK, half_run

NO_UAV = {"fleet.uavs": 0}


@pytest.fixture(scope="module")
def run():
    return ReportedRun(half_run())


def test_the_map_and_geojson_mark_them(run):
    draw_map(figure := Figure(), run)
    assert "cell on wheels" in {text.get_text() for text in figure.legends[0].texts}
    stations = [each["properties"] for each in fixed_features(run.header)]
    assert [each["label"] for each in stations if each["cell_on_wheels"]] == ["Truck"]


def test_the_load_figure_shows_what_they_relieved(run):
    layers = {each.get_label(): each for each in draw_load(Figure().subplots(), run)}
    high_bps, edges_s, low_bps = layers["relieved by cells on wheels"].get_data()
    bits = (high_bps - low_bps) @ (edges_s[1:] - edges_s[:-1])
    assert bits == pytest.approx(run.summary["wheels_relieved_bits"], rel=0.05)


def test_the_terminal_gives_their_cost_and_that_of_a_relieved_gigabyte(run, capsys):
    print_summary(run.summary, None)
    text = " ".join(capsys.readouterr().out.split())
    assert "2,000 money units for cells on wheels" in text
    assert f"{run.summary['cost_per_relieved_gb']:,.0f} money units for each gigabyte" in text


@pytest.mark.parametrize(
    ("wheels", "on_the_page", "on_the_terminal"),
    [
        (AMPLE, "A relieved gigabyte costs", "which alone give 100.0%"),
        (WEAK, 'style="width: 0.0%"', "which alone give -"),
        (ONLY_CAUSE, "no station would have been", "overloaded without the cells on wheels"),
    ],
)
def test_any_relief_is_told_as_it_is(wheels, on_the_page, on_the_terminal):
    run = ReportedRun(small(wheels | NO_UAV))
    assert on_the_page in run_page(run)
    assert on_the_terminal in headline_of(run.summary)["Relief"]


@pytest.mark.parametrize("wheels", [AMPLE, HALF])
def test_the_plan_s_figure_shows_what_they_relieve(wheels):
    figure = skylease.bound(deepcopy(SMALL), changes=wheels).plot()
    labels = {patch.get_label() for axes in figure.axes for patch in axes.patches}
    assert "relieved by cells on wheels" in labels
