"""What the figures draw, against the run's own numbers."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import skylease
from skylease.figures.load import draw_load
from skylease.figures.maps import draw_map
from skylease.figures.moment import MomentMap
from skylease.figures.run_facts import RunFacts
from skylease.figures.screen import GREEN
from skylease.figures.timeline import Timeline
from support.small import MIXED_CAPACITIES, SMALL, quiet_run, small


def test_the_dashed_line_is_the_stations_own_capacity():
    facts = RunFacts(small(MIXED_CAPACITIES))
    for station, capacity_bps in ("station-2", 20e6), ("station-3", 100e6):
        draw_load(axes := Figure().subplots(), facts, station)
        assert [line.get_ydata()[0] for line in axes.lines] == [capacity_bps]


def test_the_shaded_areas_are_the_runs_bits():
    facts, areas = RunFacts(quiet_run()), {}
    for patch in draw_load(Figure().subplots(), facts):
        tops, edges_s, bottoms = patch.get_data()
        areas[patch.get_label()] = (tops - bottoms) @ np.diff(edges_s)
    offered, excess, unserved = (
        facts.summary[f"{k}_bits"] for k in ("offered", "excess", "unserved")
    )
    assert areas == pytest.approx(
        {"within capacity": offered - excess, "relieved": excess - unserved, "unserved": unserved}
    )


def test_the_timeline_has_a_bar_from_each_arrival_to_its_contracts_end():
    facts, axes = RunFacts(quiet_run()), Figure().subplots()
    labels = [handle.get_label() for handle in Timeline(facts).draw(axes)]
    bars = axes.collections[labels.index("serving")].get_paths()
    served = [(c.start_s + c.travel_s, c.end_s) for c in facts.contracts]
    spans = [bar.get_extents().intervalx for bar in bars]
    assert np.sort(spans, axis=0) == pytest.approx(np.sort(served, axis=0))


def test_the_map_fills_a_building_and_leaves_its_courtyard_open(town):
    canvas = FigureCanvasAgg(figure := Figure((8, 8)))
    draw_map(figure, RunFacts(town))
    canvas.draw()
    rows = np.asarray(canvas.buffer_rgba())[::-1]
    points = figure.axes[0].transData.transform([(-63, -63), (-40, -40)]).astype(int)
    assert [to_hex(rows[y, x] / 255) for x, y in points] == ["#e1e5eb", "#fdf3ec"]


def test_a_moments_map_shows_a_uav_in_service_only_once_there_is_one(town):
    def green(time_s):
        pixels = MomentMap(town).pixels(time_s, 400)
        assert (pixels.shape, pixels.dtype) == ((400, 400, 3), np.uint8)
        return (pixels[:360] == list(bytes.fromhex(GREEN[1:]))).all(axis=2).any()

    assert (green(5), green(100)) == (False, True)


def test_in_a_notebook_a_run_shows_its_summary_and_its_figure():
    with skylease.simulate(SMALL | {"name": "<b>$x^$"}) as run:
        relief, html, figure = run.summary["relief"], run._repr_html_(), run.plot()
    assert f">{100 * relief:.1f}<" in html
    assert "&lt;b&gt;" in html
    assert figure.get_suptitle().endswith(f"relief {relief:.1%}")
    assert figure._repr_png_().startswith(b"\x89PNG")
