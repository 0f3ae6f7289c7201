"""Looks at classes and commands in the same way when they are pinned and when they are tested."""

import ast
import inspect
import io
from contextlib import redirect_stdout, suppress
from functools import cache
from textwrap import dedent
from unittest.mock import patch

import typer.main

from skylease.cli import main


@cache
def command_line():
    """The tree of commands that `main` builds."""
    built, build = [], typer.main.get_command

    def keep(app):
        built.append(build(app))
        return built[-1]

    with patch.object(typer.main, "get_command", keep), redirect_stdout(io.StringIO()):
        main(["--version"])
    return built[-1]


def words_of(command):
    """Its flags, variables and arguments, as surface.toml spells them."""
    words = []
    for each in command.params:
        if each.param_type_name == "argument":
            words.append(f"<{each.name}>" + "..." * (each.nargs == -1))
        else:
            mark = "?" if each.is_flag else "=" + "!" * each.required
            words += [flag + mark for flag in (*each.opts, *each.secondary_opts)]
        words += [f"${each.envvar}"] if each.envvar else []
    return words


def fields_of(classes):
    return {name for cls in classes for name in inspect.get_annotations(cls)}


def assigned_in(classes):
    """What their methods assign to `self`, which only an instance would show."""
    found = set()
    for member in (each for cls in classes for each in vars(cls).values()):
        with suppress(OSError):  # A generated method has no source.
            source = inspect.getsource(member) if inspect.isfunction(member) else ""
            for node in ast.walk(ast.parse(dedent(source))):
                match node:
                    case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                        found.add(node.attr)
    return found
