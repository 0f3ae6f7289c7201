import json

from skylease.cli import main
from support.doctor import change, doctored
from support.small import quiet_run


def test_a_sound_run_exits_0(tmp_path, capsys):
    doctored(quiet_run(), folder=tmp_path).close()
    assert main(["trace", "check", str(tmp_path)]) == 0
    assert "Violations: 0" in capsys.readouterr().out


def test_a_violation_exits_1_and_says_where(tmp_path, capsys):
    doctored(quiet_run(), change("award", payment=1.0), folder=tmp_path).close()
    seq = next(quiet_run().entries("award")).seq
    assert main(["trace", "check", str(tmp_path)]) == 1
    assert f"rule 3 (winner), round station-1:1, seq {seq}:" in capsys.readouterr().out


def test_json_lists_the_violations(tmp_path, capsys):
    doctored(quiet_run(), change("award", payment=1.0), folder=tmp_path).close()
    assert main(["trace", "check", str(tmp_path), "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["ok"], [v["rule"] for v in report["violations"]]) == (False, ["winner"])


def test_a_missing_run_exits_2(tmp_path, capsys):
    assert main(["trace", "check", str(tmp_path / "absent")]) == 2
    assert "no such run" in capsys.readouterr().err
