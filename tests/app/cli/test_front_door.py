import pytest

from skylease.cli import main


@pytest.mark.parametrize("command", ["", "run", "bus", "trace", "trace show"])
def test_help_does_not_suggest_that_a_flag_takes_a_value(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    shown = capsys.readouterr().out
    assert "--help" in shown
    assert "<bool" not in shown


def test_a_file_that_the_system_refuses_is_named_without_a_traceback(monkeypatch, capsys):
    def refuse(run):
        raise PermissionError(13, "Permission denied", "runs")

    monkeypatch.setattr("skylease_orchestrator.trace.reader.Trace.open", refuse)
    assert main(["trace", "show", "runs"]) == 2
    assert capsys.readouterr().err == "error: runs: Permission denied\n"
