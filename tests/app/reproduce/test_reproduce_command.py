import json
from pathlib import Path

import pandas as pd
import pytest

from skylease.cli import main
from skylease.reproduce import design, experiments
from skylease.reproduce.claims import claims_of
from skylease.reproduce.plots import draw_all
from skylease.reproduce.prediction import steady_records
from skylease.reproduce.sources import generated_source, read_source
from skylease_models.prediction.predictors import PREDICTORS
from support.c2tm import write_c2tm, zip_c2tm


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    """The least design that has every axis, run in this process."""
    monkeypatch.chdir(tmp_path)
    for name, value in {
        "QUICK": design.Effort(1, 1, 2, 1),
        "UNEVENNESS": (1.0, 1.8),
        "SAMPLE_SIZES": (30, 100),
        "OVERLOADED": 1,
        "FLEETS": (8, 16),
        "LOADS_BPS": (design.LOAD_BPS,),
        "GAINS": (1.0,),
    }.items():
        monkeypatch.setattr(design, name, value)
    monkeypatch.setattr(
        experiments,
        "in_processes",
        lambda call, tasks, jobs: (r for r in enumerate(map(call, tasks))),
    )


def test_c2tm_gives_every_figure_in_three_forms_and_every_claim(tmp_path, capsys):
    write_c2tm(tmp_path / "c2tm", stations=30, rows=5000, surge_hours=range(42, 46))
    assert main(["reproduce", "--quick", "--out=out", f"--data={zip_c2tm(tmp_path / 'c2tm')}"]) == 0
    stems = [
        {path.stem for path in tmp_path.glob(f"out/*.{kind}")} for kind in ("png", "pdf", "csv")
    ]
    assert stems[0] == stems[1] == stems[2] > {"wavelet", "prediction", "relief", "range"}
    claims = json.loads((tmp_path / "out/claims.json").read_text())
    assert all(list(claim)[:4] == ["claim", "paper", "measured", "verdict"] for claim in claims)
    assert all(claim["measured"] for claim in claims)
    assert claims[0]["verdict"] == "holds"
    printed = capsys.readouterr().out
    assert printed.index("relief, %") < printed.index(claims[0]["claim"])


def test_generated_data_is_stamped_on_each_figure_and_tests_no_claim_about_c2tm(monkeypatch):
    stamps = {}
    monkeypatch.setattr(
        "skylease.reproduce.plots.save_figure",
        lambda figure, stem, rows, source: stamps.update({stem.name: source}),
    )
    results = experiments.run_experiments(generated_source(0), design.QUICK, 0, None)
    draw_all(results, Path("out"))
    assert [name for name, stamp in stamps.items() if "Generated" not in stamp] == ["incentives"]
    assert [claim.verdict for claim in claims_of(results)[:2]] == ["untested"] * 2


def test_the_citys_hourly_totals_give_the_series_alone(real_data):
    source = read_source(real_data / "c2tm/city_hourly.csv", 0)
    assert (len(source.series.values), source.stations_file) == (192, None)


def test_each_predictor_is_tried_on_a_users_records():
    records = steady_records(0, 200, 1.8, 0.0)
    once = pd.DataFrame({"when": records.time_s, "e": records.xy_m[:, 0], "n": records.xy_m[:, 1]})
    once["load"] = records.bits
    table = pd.concat([once, once.assign(when=once.when + 1200, e=once.e + 1)])
    table["when"] = pd.to_datetime(table.when.round() + 1.7e9, unit="s")
    table.to_csv("mine.csv", index=False)
    columns = "--time when --x e --y n --bytes load"
    assert main(f"reproduce --quick --out out --records mine.csv {columns}".split()) == 0
    errors = pd.read_csv("out/records.csv", index_col="predictor")
    assert list(errors.index) == list(PREDICTORS)
    assert errors.bias["em"] < -0.2 < errors.bias["weighted-em"] < 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--data absent.zip", "absent.zip"),
        ("--data few.csv", "the paper studies hours 42 to 47"),
        ("--records few.csv", "has no 120 s with 10 records"),
        ("--records few.csv --bytes size", "size"),
        ("--records few.csv --region 1,2,3", "expected WEST,SOUTH,EAST,NORTH"),
        ("--records few.csv --data few.csv", "one at a time"),
        ("--lon east", "--lon goes with --records"),
        ("--out few.csv", "few.csv is a file"),
    ],
)
def test_bad_input_is_told(tmp_path, capsys, options, message):
    rows = (f"2024-05-01T0{hour}:00:00,{hour},{hour},5\n" for hour in range(4))
    (tmp_path / "few.csv").write_text("time,x,y,bytes\n" + "".join(rows))
    assert main(f"reproduce --out out {options}".split()) == 2
    assert message in capsys.readouterr().err
