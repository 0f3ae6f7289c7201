import math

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
