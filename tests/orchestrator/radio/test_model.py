"""Path gains of a user's own."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import skylease
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.replay import replay
from skylease_orchestrator.scenario.plugins import Plugins
from support.small import CROWD, SMALL, small

FOLDER = Path(__file__).parents[3] / "examples" / "plugins"
EXAMPLE = runpy.run_path(str(FOLDER / "radio_map.py"))
GainMap = EXAMPLE["GainMap"]
ONE_CROWD = {"crowds": [CROWD | {"centre_m": [0, 0], "spread_m": 1}], "duration_s": 60}


class Level(skylease.RadioModel):
    def path_gain_db(self, uav_m, users_xy_m):
        return np.full(len(users_xy_m), self.options["gain_db"], dtype=float)


class Relative(skylease.RadioModel):
    def path_gain_db(self, uav_m, users_xy_m):
        return -80 - np.hypot(*(users_xy_m - users_xy_m.mean(axis=0)).T) / 100


class Scalar(skylease.RadioModel):
    def path_gain_db(self, uav_m, users_xy_m):
        return -80.0


def with_model(model, **options):
    changes = ONE_CROWD | {"radio.model": model, "radio.model_options": options}
    return skylease.simulate(SMALL, changes=changes)


def test_stations_and_accounts_both_take_the_models_gain():
    run = with_model(Level, gain_db=-100)
    # The noise in 20 MHz is −174 + 73.01 dBm.
    snr_db = 10 * np.log10(run.contracts.power_w * 1000) - 100 + 100.99
    rate_bps = pytest.approx(20e6 * np.log2(1 + 10 ** (snr_db / 10)).mean(), rel=1e-3)
    assert (run.summary["link_bps"], run.summary["capacity_bps"]) == (rate_bps, rate_bps)


def test_where_no_signal_arrives_nothing_is_carried():
    summary = with_model(Level, gain_db=-1000).summary
    assert summary["relief"] == pytest.approx(0, abs=1e-9)
    assert any("no number of UAVs" in note for note in summary["notes"])


def test_the_example_adds_its_tables_loss_to_that_of_free_space():
    model = GainMap(Radio(ENVIRONMENTS["paper"]))
    # Free space loses 78.47 dB over 100 m at 2 GHz. At 60 m, the bank adds 25 − 20/3 dB.
    gains_db = model.path_gain_db((0.0, 40.0, 60.0), np.array([[0.0, 120.0], [0.0, -40.0]]))
    assert gains_db == pytest.approx([-78.47, -96.80], abs=0.01)


def test_the_example_reads_a_file(tmp_path):
    table = EXAMPLE["embankment"]()
    rates_bps = []
    for excess_db in (0, 30.103):
        np.savez(tmp_path / "map.npz", **table | {"excess_db": 0 * table["excess_db"] + excess_db})
        rates_bps.append(with_model(GainMap, file=str(tmp_path / "map.npz")).summary["link_bps"])
    assert rates_bps[0] - rates_bps[1] == pytest.approx(10 * 20e6, rel=0.01)


def test_a_trace_has_no_relief_until_its_reader_names_the_model(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(FOLDER)])
    trace = small(ONE_CROWD | {"radio.model": "radio_map:GainMap", "journal": True})
    wary, trusting = summarize(trace), Plugins(("radio_map:GainMap",))
    assert wary["relief"] is None
    assert any("--plugin radio_map:GainMap" in note for note in wary["notes"])
    assert summarize(trace, plugins=trusting)["relief"] > 0.5
    assert replay(trace, plugins=trusting).ok


@pytest.mark.slow
def test_the_example_passes_the_plug_in_check():
    skylease.check_plugin(GainMap)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (Level, {"gain_db": 80}, r"Level.path_gain_db returned .*80.*at most 0"),
        (Scalar, {}, r"Scalar.path_gain_db returned .*shape"),
        (Relative, {}, "depends on the other users"),
        (GainMap, {"file": "absent.npz"}, r"GainMap.__init__.*absent.npz"),
    ],
)
def test_the_plug_in_check_names_a_fault(model, options, message):
    with pytest.raises(skylease.PluginError, match=message):
        skylease.check_plugin(model, options)
