"""Describes what the installed release offers to programs, as a surface.toml."""

import inspect
import json
import re
from importlib import import_module

from released.surface import assigned_in, command_line, fields_of, words_of

MODULES = [
    "skylease",
    "skylease.envs",
    "skylease_protocol",
    "skylease_models",
    "skylease_models.planning",
    "skylease_models.traffic",
    "skylease_data.dataset",
    "skylease_agents",
    "skylease_orchestrator",
    "skylease_orchestrator.accounts",
    "skylease_orchestrator.bus.keyring",
    "skylease_orchestrator.errors",
    "skylease_orchestrator.replay",
    "skylease_orchestrator.simulator.simulation",
    "skylease_orchestrator.trace.check",
    "skylease_orchestrator.trace.story",
]
_FOREIGN_BASES = [
    "builtins:Exception",
    "builtins:ValueError",
    "builtins:tuple",
    "gymnasium:Env",
    "pettingzoo:ParallelEnv",
    "pydantic:BaseModel",
    "sklearn.base:BaseEstimator",
]
_PROTOCOLS = {"__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}
_HEADINGS = {
    "names": "Parameters are in order. A * marks one that is keyword-only, and an = one that has a"
    " default.\n# A () stands for none, and ... for any others.",
    "aliases": "Further names of the same things.",
    "attributes": "Fields, properties and constants.",
    "bases": "What `except` and `isinstance` rely on.",
    "abstract": "All that a user's subclass has to define.",
    "commands": "Flags, environment variables and arguments. A ? marks a switch, and an = a flag"
    " with a value.\n# A ! marks a required flag, and ... an argument that can be repeated.",
    "routes": "The dashboard's query parameters. An = marks one that has a default.",
    "compose": "The variables that each file reads.",
}


def describe(checkout):
    tables = {name: {} for name in _HEADINGS}
    _add_names(tables)
    tables["commands"] = dict(_commands("skylease", command_line()))
    tables["routes"] = _routes()
    text = (checkout / "docker-compose.yml").read_text()
    tables["compose"]["docker-compose.yml"] = sorted(set(re.findall(r"SKYLEASE_\w+", text)))
    lines = ["# What this release offered to programs. Nothing here is ever changed or removed."]
    for name, table in tables.items():
        lines += ["", f"# {_HEADINGS[name]}", f"[{name}]"]
        lines += [f'"{key}" = {json.dumps(" ".join(words))}' for key, words in table.items()]
    return "\n".join(lines) + "\n"


def _add_names(tables):
    first_names = {}
    for module in map(import_module, MODULES):
        for public in module.__all__:
            name, value = f"{module.__name__}.{public}", getattr(module, public)
            if not callable(value):
                tables["names"][name] = []
            elif (first := first_names.setdefault(value, name)) != name:
                tables["aliases"][name] = [first]
            else:
                tables["names"][name] = _parameters(value)
                if inspect.isclass(value):
                    _add_members(tables, name, value)
    bases = {cls: ":".join(n.rsplit(".", 1)) for cls, n in first_names.items()}
    bases |= {getattr(import_module(n.split(":")[0]), n.split(":")[1]): n for n in _FOREIGN_BASES}
    for cls, name in first_names.items():
        if found := [bases[base] for base in getattr(cls, "__mro__", ())[1:] if base in bases]:
            tables["bases"][name] = found


def _add_members(tables, name, cls):
    """Only those that Skylease defines: the rest change with its libraries."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skylease")]
    defined = {member for base in ours for member in vars(base)} | fields_of(ours)
    if name.count(".") == 1 or name.startswith("skylease."):  # The manual describes these.
        defined |= assigned_in(ours)
    attributes = []
    for member in sorted(m for m in defined if m[0] != "_" or m in _PROTOCOLS):
        if inspect.isroutine(value := getattr(cls, member, None)) and callable(value):
            if value.__module__.startswith("skylease"):
                tables["names"][f"{name}.{member}"] = _parameters(value)
        elif not member.startswith("model_"):
            attributes.append(member)
    if attributes:
        tables["attributes"][name] = attributes
    if inspect.isabstract(cls):
        tables["abstract"][name] = sorted(cls.__abstractmethods__)


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception that takes what Python's own do.
        return []
    return [
        "..."
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        else "*" * (each.kind is each.KEYWORD_ONLY)
        + each.name
        + "=" * (each.default is not each.empty)
        for each in parameters
        if each.name[0] != "_"
    ] or ["()"]


def _commands(line, command):
    yield line, words_of(command)
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{line} {name}", child)


def _routes():
    from skylease.dashboard.api import QUERIES

    return {"/": [], "/health": []} | {
        f"/api/{name}": [n + "=" * (not f.is_required()) for n, f in query.model_fields.items()]
        for name, query in QUERIES.items()
    }
