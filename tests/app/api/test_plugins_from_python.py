"""Plug-ins as classes, with settings, in `simulate` and `sweep`."""

import json
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import skylease
from skylease import InputError, RunError, Strategy
from skylease.sweeps.classes import fingerprint
from skylease_agents.mechanisms.contract import Contract
from skylease_agents.strategies import Underbid
from skylease_models.prediction.predictors import WeightedEMPredictor
from support.faulty import NanClaim
from support.small import SMALL

BRIEF = SMALL | {"duration_s": 40}


class Markup(Strategy):
    options = {"markup": 0.0}  # noqa: RUF012

    def claim(self, round_id, request, truth):
        return replace(truth, travel_s=truth.travel_s * (1 + self.options["markup"]))


def claimed_s(run):
    return [body["travel_s"] for body in run.messages.query("type == 'award'").body]


def test_a_setting_reaches_a_strategy_and_its_default_stands_otherwise():
    plain = skylease.simulate(BRIEF, changes={"fleet.strategy": Markup})
    marked = skylease.simulate(
        BRIEF, changes={"fleet.strategy": Markup, "fleet.strategy_options.markup": np.float32(0.5)}
    )
    assert claimed_s(plain) == claimed_s(skylease.simulate(BRIEF)) != []
    assert claimed_s(marked) == pytest.approx([1.5 * each for each in claimed_s(plain)])


@pytest.mark.parametrize(
    ("key", "base"),
    [("fleet.strategy", Underbid), ("mechanism", Contract), ("predictor", WeightedEMPredictor)],
)
def test_settings_keep_their_spelling_and_are_there_for_init(key, base):
    seen = []

    class Mine(base):
        def __init__(self, *args, **kwargs):
            seen.append(self.options)
            super().__init__(*args, **kwargs)

    options = {f"{key}_options": {"Top-K": {"A b": (1, None)}}, f"{key}_options.maxGain": "x"}
    assert skylease.simulate(BRIEF, changes={key: Mine} | options).check().ok
    assert seen
    assert all(each == {"Top-K": {"A b": [1, None]}, "maxGain": "x"} for each in seen)


def test_only_strategic_uavs_are_sent_the_settings_and_none_is_sent_unless_given():
    changes = {"fleet.strategy": Markup, "fleet.strategic_share": 0.4}
    run = skylease.simulate(BRIEF, changes=changes | {"fleet.strategy_options.markup": 1})
    uavs = [body["uav"] for body in run.messages.query("type == 'welcome'").body if "uav" in body]
    assert sum("strategy_options" in uav for uav in uavs) == 2
    assert "options" not in str(list(skylease.simulate(BRIEF, changes=changes).messages.body))


def test_a_released_class_may_use_the_name_options_for_its_own_ends():
    class Old(Strategy):
        options = (0.0, 1.0)

        def claim(self, round_id, request, truth):
            return replace(truth, travel_s=truth.travel_s * self.options[0])

    run = skylease.simulate(BRIEF, changes={"fleet.strategy": Old})
    assert claimed_s(run) == pytest.approx([0, 0], abs=1e-9)


def test_a_built_in_class_goes_by_its_name():
    by_class, by_name = (
        skylease.simulate(BRIEF, changes={"fleet.strategy": each})
        for each in (Underbid, "underbid")
    )
    pd.testing.assert_frame_equal(by_class.messages, by_name.messages)


def test_a_stored_run_is_checked_with_the_class_that_made_it(tmp_path):
    class Generous(Contract):
        def pay(self, request, award, service):
            return self.options["tip"] + super().pay(request, award, service)

    changes = {"mechanism": Generous, "mechanism_options.tip": 5}
    skylease.simulate(BRIEF, changes=changes, out=tmp_path).close()
    with skylease.open_run(tmp_path, plugins=[Generous]) as run:
        assert (run.check().violations, list(run.check().notes)) == ([], [])
    with skylease.open_run(tmp_path) as run:
        assert "Generous" in str(run.check().notes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fleet.strategy_options.markpu": 1}, "no option 'markpu'; did you mean markup"),
        ({"fleet.strategy_options.markup": "high"}, "markup should be like 0.0, not 'high'"),
        ({"fleet.strategy_options.markup": np.nan}, "'markup' is nan"),
        ({"fleet.strategy_options.markup": len}, "options may be finite numbers"),
        ({"fleet.strategy_options.markup": "x" * 60_000}, "50,000 characters"),
        ({"fleet.strategy_options": 3}, "should be a table"),
        ({"fleet.strategy": Markup(None, None)}, "give the class Markup, not an instance"),
        ({"fleet.strategy": dict}, "not a subclass of Strategy"),
        ({"fleet.strategy": Contract}, "contract is not a subclass of Strategy"),
        ({"fleet.strategy": Strategy}, "must define claim"),
        ({"markup": 1}, r"^changes: markup: unknown key; did you mean fleet\.strategy_options\.m"),
        (
            {"fleet.strategy": "honest", "fleet.strategy_options.markup": 1},
            "markup would do nothing, since fleet.strategy is 'honest', which takes no options",
        ),
        ({"mechanism_options.tip": 1}, "mechanism is 'contract', which takes no options"),
        ({"predictor_options.k": 1}, "predictor is 'weighted-em', which takes no options"),
        ({"station.policy_options.margin": False}, "policy is 'paper', which takes no options"),
        ({"radio.model_options.file": "x"}, "model_options go with a model"),
    ],
)
def test_a_bad_class_or_setting_is_explained(changes, cause):
    with pytest.raises(InputError, match=cause):
        skylease.simulate(BRIEF, changes={"fleet.strategy": Markup} | changes)


def test_a_scenarios_options_go_with_the_class_that_a_change_replaces():
    marked = BRIEF | {"fleet.strategy": Markup, "fleet.strategy_options.markup": 0.5}
    honest = skylease.simulate(marked, changes={"fleet.strategy": "honest"})
    pd.testing.assert_frame_equal(honest.messages, skylease.simulate(BRIEF).messages)


@pytest.mark.usefixtures("in_this_process")
def test_in_a_grid_of_classes_an_option_goes_to_those_that_take_it(tmp_path):
    class Shy(Markup):
        options = {"markup": 0.0, "limit": 1}  # noqa: RUF012

    grid = {"fleet.strategy": ["honest", Markup, Shy], "fleet.strategy_options.markup": [0, 0.2]}
    changes = {"fleet.strategy_options.limit": 2}
    runs = skylease.sweep(BRIEF, grid, changes=changes, replications=1, out=tmp_path)
    assert (runs.paid == runs.paid[0]).tolist() == [True, True, True, False, True, False]
    to_repeat = json.loads((tmp_path / "about.json").read_text())["scenario"]
    assert to_repeat["fleet"]["strategy_options"]["limit"] == 2


def scaled(factor):
    class Scaled(Strategy):
        def claim(self, round_id, request, truth):
            return replace(truth, travel_s=truth.travel_s * factor)

    return Scaled


@pytest.mark.usefixtures("in_this_process")
def test_a_sweep_gives_the_rows_of_runs_csv_and_resumes_only_the_same_classes(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # A run adds it to the path, where it must not expose this module.

    def swept(*factors):
        grid = {"fleet.strategy": [*map(scaled, factors), Markup]}
        return skylease.sweep(BRIEF, grid, replications=1, jobs=1, out=tmp_path)

    runs = swept(0.0, 1.0)
    pd.testing.assert_frame_equal(runs, pd.read_csv(tmp_path / "runs.csv"))
    assert [name.rpartition(":")[2] for name in runs["fleet.strategy"]] == [
        "Scaled",
        "Scaled #2",
        "Markup",
    ]
    alone = skylease.simulate(BRIEF, seed=runs.seed[0]).summary
    assert runs.paid[0] != runs.paid[1] == runs.paid[2] == alone["paid"]
    pd.testing.assert_frame_equal(swept(0.0, 1.0), runs)
    with pytest.raises(InputError, match="different sweep"):
        swept(0.5, 1.0)


SCRIPT = """
import dataclasses, json, skylease

print("ran")
STEP = 1

class Mine(skylease.Strategy):
    def claim(self, round_id, request, truth):
        return dataclasses.replace(truth, travel_s=truth.travel_s * STEP * self.options["By"])

grid = {{"fleet.strategy_options.By": (0, 1)}}
runs = skylease.sweep({}, grid, changes={{"fleet.strategy": Mine}}, replications=1, jobs=1)
print(runs.to_json())
"""


@pytest.mark.slow
def test_a_script_with_no_main_guard_sweeps_a_setting_of_its_own_class(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT.format(BRIEF))
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    ran, table = done.stdout.splitlines()
    runs = pd.DataFrame(json.loads(table))
    assert (ran, list(runs["fleet.strategy_options.By"]), runs.paid.nunique()) == ("ran", [0, 1], 2)


@pytest.mark.parametrize(
    ("edit", "same"),
    [
        (("\nSTEP", "\n\n# A comment.\nSTEP"), True),
        (("STEP = 1", "STEP = 2"), False),
        (("* STEP *", "/ STEP *"), False),
        (('"By"', '"by"'), False),
    ],
)
def test_a_cells_fingerprint_follows_its_code_and_the_values_that_it_uses(edit, same):
    def cell(source):
        exec(source.partition("grid =")[0], names := {"__name__": "__main__"})
        return fingerprint(names["Mine"])

    assert (cell(SCRIPT) == cell(SCRIPT.replace(*edit))) == same


def test_a_failed_run_ends_a_sweep_with_its_cause():
    with pytest.raises(RunError, match=r"seed=\d+: NanClaim.claim returned travel_s=nan"):
        skylease.sweep(BRIEF, changes={"fleet.strategy": NanClaim}, jobs=1)


LOCKED = type("Locked", (Markup,), {"lock": threading.Lock()})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"grid": {"fleet.uavs": 6}}, "expected a list of values, not 6"),
        ({"grid": {"mechanism": "closest"}}, "expected a list of values"),
        ({"grid": {"fleet.uavs": []}}, "expected a list of values"),
        ({"grid": {"fleet.uavs": np.array([2, 2])}}, "given twice"),
        ({"grid": {"uavs": range(2)}}, r"did you mean fleet\.uavs"),
        ({"grid": {"fleet.strategy_options.markup": [0, 1]}}, "'honest', which takes no options"),
        (
            {"grid": {"fleet.strategy": ["honest", Markup], "fleet.strategy_options.up": [1]}},
            r"none of honest, \S+Markup takes the option up",
        ),
        (
            {"grid": {"markup": [1]}, "changes": {"fleet.strategy": Markup}},
            r"^grid: markup=1: unknown key; did you mean fleet\.strategy_options\.markup",
        ),
        ({"grid": ["fleet.uavs"]}, "grid is a dict"),
        ({"replications": 0}, "replications should be a whole number"),
        ({"jobs": 1.5}, "jobs should be a whole number"),
        ({"changes": {"fleet.strategy": LOCKED}}, "cannot be sent"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(arguments, cause):
    with pytest.raises(InputError, match=cause):
        skylease.sweep(BRIEF, **arguments)
