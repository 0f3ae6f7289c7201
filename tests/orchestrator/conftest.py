import shutil

import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.summary import write_results
from skylease_orchestrator.trace.reader import Trace
from support.square import square


@pytest.fixture(scope="session")
def square_run(tmp_path_factory):
    """The folder of a finished run. Tests only read it."""
    folder = tmp_path_factory.mktemp("square")
    with square(folder=folder) as trace:
        write_results(trace, folder)
    return folder


@pytest.fixture(scope="session")
def square_trace(square_run):
    with Trace.open(square_run) as trace:
        yield trace


@pytest.fixture
def square_copy(square_run, tmp_path):
    return shutil.copytree(square_run, tmp_path / "copy")


@pytest.fixture
def trace_command(capsys):
    """Run `skylease trace ...`, and return what it prints: its errors if the status is 2."""

    def run(*arguments, status=0):
        assert main(["trace", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        return printed.err if status == 2 else printed.out

    return run
