import math

import pytest

from skylease.figures.print import paper_figure, save_figure


def test_a_figure_comes_with_truetype_fonts_its_source_and_safe_numbers(tmp_path):
    with paper_figure() as figure:
        figure.subplots().plot([0, 1], [0, 1])
        rows = [{"name": "=cmd()", "value": -1.5}, {"value": math.nan}]
        save_figure(figure, tmp_path / "line", rows, r"Data: $\nonsense$.csv")
    pdf = (tmp_path / "line.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert (tmp_path / "line.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "line.csv").read_text() == "name,value\n'=cmd(),-1.5\n,\n"
    assert [text.get_text() for text in figure.texts] == [r"Data: $\nonsense$.csv"]


@pytest.mark.parametrize("count", [2, 3])
def test_maps_keep_clear_of_the_legend_and_the_source(tmp_path, count):
    with paper_figure(7, 0.8 + 6.3 / count) as figure:
        maps = figure.subplots(1, count, subplot_kw={"aspect": 1, "title": "map", "xlabel": "x"})
        for axes in maps:
            axes.set(xlim=(-1300, 1300), ylim=(-1000, 1600), ylabel="y")
        key = maps[0].plot([], label="key")
        legend = figure.legend(handles=key, title="two\nlines", loc="outside upper center")
        save_figure(figure, tmp_path / "maps", [{"x": 1}], "source")
        figure.draw_without_rendering()
        [source], box = figure.texts, maps[-1].get_tightbbox()
        assert source.get_window_extent().y1 < box.y0 < box.y1 < legend.get_window_extent().y0
