"""Programs written against the first release keep working."""

import inspect
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer.main

import skylease
from skylease import cli

HERE = Path(__file__).parent
SURFACE = tomllib.loads((HERE / "surface.toml").read_text())


def broken_calls(released, function):
    """How a call that suited the released parameters could fail now."""
    variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    now = {
        n: p for n, p in inspect.signature(function).parameters.items() if p.kind not in variadic
    }
    in_order = [name for name, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    old_order = [each.rstrip("=") for each in released if each[0] != "*"]
    required = [each.lstrip("*") for each in released if each[-1] != "="]
    return [
        *(f"{each} is gone" for each in released if each.strip("*=") not in now),
        *(f"{n} is required" for n, p in now.items() if p.default is p.empty and n not in required),
        *(["the order has changed"] if in_order[: len(old_order)] != old_order else []),
    ]


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, new=2, *, c=3: None, []),
        (lambda a, b=1: None, ["*c= is gone"]),
        (lambda a, b, *, c=3: None, ["b is required"]),
        (lambda a, *, b=1, c=3: None, ["the order has changed"]),
    ],
)
def test_the_comparison_finds_each_kind_of_break(function, broken):
    assert broken_calls(["a", "b=", "*c="], function) == broken


@pytest.mark.parametrize(("name", "parameters"), SURFACE["names"].items(), ids=SURFACE["names"])
def test_each_name_is_public_and_takes_the_same_calls(name, parameters):
    package, public, *_ = name.split(".")
    assert public in resolve_name(package).__all__
    found = resolve_name(name.replace(".", ":", 1))
    if parameters:
        assert broken_calls(parameters.split(), found) == []


@pytest.mark.parametrize(("line", "released"), SURFACE["commands"].items(), ids=SURFACE["commands"])
def test_each_command_keeps_its_flags_variables_and_arguments(line, released):
    command = typer.main.get_command(cli._app(""))
    for word in line.split()[1:]:
        command = command.commands[word]
    now = {f"${each.envvar}" for each in command.params}
    now |= {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    assert {word for word in released.split() if word[0] != "<"} - now == set()
    assert not any(each.required for each in arguments[released.count("<") :])
    assert len(arguments) >= released.count("<")


def test_the_orchestrators_package_still_runs_as_the_command():
    command = [sys.executable, "-m", "skylease_orchestrator", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"skylease {skylease.__version__}\n"
