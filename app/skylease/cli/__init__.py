"""The `skylease` command. Only the module of the chosen command is loaded, so agents stay small."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from skylease_orchestrator.errors import InputError, RunError

# Each command is the function, or the Typer group, of its own name in the module.
_COMMANDS = {
    "Run": {"run": "run", "simulate": "run"},
    "Read a run": {"trace": "trace", "dashboard": "dashboard", "report": "report"},
    "Study": {
        "surges": "surges",
        "learn": "learn",
        "sweep": "sweep",
        "plan": "plan",
        "bound": "bound",
        "reproduce": "reproduce",
        "chaos": "chaos",
        "audit": "audit",
    },
    "One service or agent": {
        "bus": "services",
        "lock": "agents",
        "orchestrator": "services",
        "station": "agents",
        "uav": "agents",
        "keys": "keys",
    },
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # The matrices are small. More threads only contend, and would let sums depend on the machine.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if argv is None:
        _accept_any_text()
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        command = typer.main.get_command(_app(arguments[0] if arguments else ""))
        _hide_types_of_flags(command)
        command(arguments, prog_name="skylease")
    except SystemExit as done:
        return int(done.code or 0)
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        if error.filename is None:
            raise
        print(f"error: {error.filename}: {error.strerror}", file=sys.stderr)
        return 2
    return 0


def _accept_any_text() -> None:
    """Names of files, columns and stations are in any script, whatever the locale is."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        # Python fixes the encoding of paths and arguments when it starts.
        os.execve(
            sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"}
        )
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _app(chosen: str) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_skylease)
    known = any(chosen in commands for commands in _COMMANDS.values())
    for panel, commands in _COMMANDS.items():
        for name, module in commands.items():
            if name == chosen or not known:
                command = getattr(import_module(f"{__name__}.{module}"), name)
                if isinstance(command, typer.Typer):
                    app.add_typer(command, name=name, rich_help_panel=panel)
                else:
                    app.command(name, rich_help_panel=panel)(command)
    return app


def _hide_types_of_flags(command: Any) -> None:
    """Typer's help would put `<bool>` after a flag, as if it took a value."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for child in getattr(command, "commands", {}).values():
        _hide_types_of_flags(child)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"skylease {version('skylease')}")
        raise typer.Exit


def _skylease(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """A testbed where overloaded base stations predict their hotspots and hire UAVs by contract."""
