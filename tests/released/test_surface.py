"""Programs written against any release keep working."""

import inspect
import json
import lzma
import re
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name

import msgpack
import pytest

import skylease
from released.stored import RELEASES, differences, files, label
from released.surface import assigned_in, command_line, fields_of, words_of
from skylease.cli import main
from skylease_protocol import decode, encode

SURFACES = {each.name: tomllib.loads((each / "surface.toml").read_text()) for each in RELEASES}


def for_each(table):
    return pytest.mark.parametrize(
        ("name", "released"),
        [
            pytest.param(name, words.split(), id=f"{release}/{name}")
            for release, surface in SURFACES.items()
            for name, words in surface.get(table, {}).items()
        ],
    )


def public(name):
    """What a dotted name stands for. The part after its module must be in `__all__`."""
    module, *rest = name.split(".")
    while rest[0] not in getattr(resolve_name(module), "__all__", ()):
        assert len(rest) > 1, f"{rest[0]} is not in {module}.__all__"
        module = f"{module}.{rest.pop(0)}"
    return resolve_name(f"{module}:{'.'.join(rest)}")


def broken_calls(released, function):
    """How a call that suited the released parameters could fail now."""
    variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    every = inspect.signature(function).parameters
    now = {n: p for n, p in every.items() if p.kind not in variadic and n[0] != "_"}
    lost_rest = "..." in released and not any(p.kind in variadic for p in every.values())
    released = [each for each in released if each not in ("()", "...")]
    in_order = [name for name, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    old_order = [each.rstrip("=") for each in released if each[0] != "*"]
    required = [each.lstrip("*") for each in released if each[-1] != "="]
    return [
        *(f"{each} is gone" for each in released if each.strip("*=") not in now),
        *(f"{n} is required" for n, p in now.items() if p.default is p.empty and n not in required),
        *(["the order has changed"] if in_order[: len(old_order)] != old_order else []),
        *(["... is gone"] if lost_rest else []),
    ]


def broken_attributes(released, cls):
    """Those that an instance lacks, or that have become methods."""
    ours = [each for each in cls.__mro__ if each.__module__.startswith(("skylease", __name__))]
    now = {name for name in dir(cls) if not inspect.isfunction(getattr(cls, name, None))}
    return sorted(set(released) - now - fields_of(ours) - assigned_in(ours))


def broken_lines(released, now, required):
    """How a command line that suited the released words could fail now.

    `required` counts today's required arguments. The first release marked none of its flags.
    """
    flags = [word for word in now if word[0] != "<"]
    accepted = {*flags, *(w.rstrip("!") for w in flags), *(w.rstrip("?=!") for w in flags)}
    accepted |= {f"{word}!" for word in flags}
    old, new = ([word for word in words if word[0] == "<"] for words in (released, now))
    needed = [word for word in flags if word[-1] == "!"]
    return [
        *(f"{word} is gone" for word in released if word[0] != "<" and word not in accepted),
        *(f"{word} is required" for word in needed if not {word, word[:-2]} & {*released}),
        *(f"{word} is gone" for word in old[len(new) :]),
        *(f"{word} is required" for word in new[len(old) : required]),
        *(f"{a} takes one" for a, b in zip(old, new, strict=False) if "." in a and "." not in b),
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


def test_the_comparison_knows_of_no_parameters_and_of_any_number():
    assert broken_calls(["()"], lambda new: None) == ["new is required"]
    assert broken_calls(["..."], lambda: None) == ["... is gone"]
    assert broken_calls(["..."], lambda *rest: None) == []


def test_an_attribute_that_is_gone_or_has_become_a_method_is_found():
    @dataclass
    class Changed:
        field: int
        constant = 1

        def method(self):
            self.assigned = self.only_read

    released = ["field", "constant", "assigned", "method", "only_read"]
    assert broken_attributes(released, Changed) == ["method", "only_read"]


@pytest.mark.parametrize(
    ("now", "required", "broken"),
    [
        ("<b>... <new> --out= --json? --new= $A", 1, []),
        ("<a>... --out= --json?", 1, ["$A is gone"]),
        ("<a>... --out= --json= $A", 1, ["--json? is gone"]),
        ("<a>... --out=! --json? $A", 1, ["--out=! is required"]),
        ("--out= --json? $A", 0, ["<a>... is gone"]),
        ("<a>... <new> --out= --json? $A", 2, ["<new> is required"]),
        ("<a> --out= --json? $A", 1, ["<a>... takes one"]),
    ],
)
def test_each_kind_of_break_in_a_command_is_found(now, required, broken):
    assert broken_lines(["<a>...", "--out=", "--json?", "$A"], now.split(), required) == broken


def test_a_name_that_is_not_in_all_is_found():
    with pytest.raises(AssertionError, match=r"main is not in skylease\.cli\.__all__"):
        public("skylease.cli.main")


@for_each("names")
def test_each_name_is_public_and_takes_the_same_calls(name, released):
    found = public(name)
    assert (broken_calls(released, found) if released else []) == []


@for_each("aliases")
def test_each_further_name_is_public_and_stands_for_the_same(name, released):
    assert public(name) is public(*released)


@for_each("attributes")
def test_each_class_keeps_its_fields_and_properties(name, released):
    assert broken_attributes(released, public(name)) == []


@for_each("bases")
def test_each_class_keeps_its_public_bases(name, released):
    assert [base for base in released if not issubclass(public(name), resolve_name(base))] == []


@for_each("abstract")
def test_a_users_subclass_needs_no_further_method(name, released):
    assert public(name).__abstractmethods__ <= set(released)


@for_each("commands")
def test_each_command_keeps_its_flags_variables_and_arguments(name, released):
    command = command_line()
    for word in name.split()[1:]:
        command = command.commands[word]
    required = sum(each.required for each in command.params if each.param_type_name == "argument")
    assert broken_lines(released, words_of(command), required) == []


@for_each("compose")
def test_compose_keeps_its_variables(name, released):
    text = (Path(__file__).parents[2] / name).read_text()
    assert set(released) - set(re.findall(r"SKYLEASE_\w+", text)) == set()


@pytest.mark.parametrize(
    ("variable", "folder"), [("SKYLEASE_HOME", "keys"), ("XDG_STATE_HOME", "skylease/keys")]
)
def test_the_variables_that_no_flag_has_still_place_the_keys(
    variable, folder, tmp_path, monkeypatch
):
    monkeypatch.delenv("SKYLEASE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path / "not-here"))
    monkeypatch.setenv(variable, str(tmp_path))
    assert main(["keys", "init"]) == 0
    assert (tmp_path / folder / "uav" / "uav.key").is_file()


@pytest.mark.parametrize("path", files("frames.json.xz"), ids=label)
def test_each_released_frame_is_read_and_written_with_all_its_fields(path):
    frames = [bytes.fromhex(each["hex"]) for each in json.loads(lzma.decompress(path.read_bytes()))]
    again = [msgpack.unpackb(encode(decode(frame))) for frame in frames]
    assert again
    assert differences(again, [msgpack.unpackb(frame) for frame in frames]) == []


def test_the_orchestrators_package_still_runs_as_the_command():
    command = [sys.executable, "-m", "skylease_orchestrator", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"skylease {skylease.__version__}\n"
