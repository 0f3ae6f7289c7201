"""Reads a scenario's keys from a file, a dict or by name, and then those of each of its bases."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from skylease_data.text import printable, read_text
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.keys import BASE, assign, spelling, tidy
from skylease_orchestrator.scenario.schema import FORMAT

MAX_BYTES = 2_000_000

_BUILTIN = Path(__file__).with_name("builtin")


@dataclass(frozen=True)
class ScenarioLayer:
    """The keys of one file or dict, not yet checked."""

    keys: dict[str, Any]
    origin: str
    """What messages call it."""
    file: Path | None = None

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self.file.parent if self.file else Path()

    @property
    def is_user_file(self) -> bool:
        return self.file is not None and self.folder != _BUILTIN


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def read_layers(source: object, changed_base: ScenarioLayer | None = None) -> list[ScenarioLayer]:
    """A scenario, its base, that one's base and so on, each without its `base` key.

    `changed_base` holds a `base` key that takes the place of the scenario's own.
    """
    layers = [_open(source)]
    child = changed_base or layers[0]
    while (name := child.keys.get(BASE)) is not None:
        try:
            base = _open_base(name, child.folder, layers)
        except InputError as error:
            field = child.origin if child is changed_base else f"{child.origin}: {BASE}"
            raise InputError(f"{field}: {error}") from None
        layers.append(child := base)
    for layer in layers:
        layer.keys.pop(BASE, None)
    return layers


def _open(source: object) -> ScenarioLayer:
    if isinstance(source, Mapping):
        keys: dict[str, Any] = {}
        for key, value in source.items():
            assign(keys, spelling(str(key)), value, "scenario")
        return ScenarioLayer(keys, "scenario")
    if not isinstance(source, str | PathLike):
        raise InputError(f"a scenario is a name, a file or a dict, not {source!r:.60}")
    return _read(*_find(fspath(source), Path()))


def _open_base(name: object, folder: Path, above: list[ScenarioLayer]) -> ScenarioLayer:
    if not isinstance(name, str) or not name.strip():
        given = printable(repr(name), 60)
        raise InputError(f"should be a built-in scenario's name or a file's path, not {given}")
    path, origin = _find(name, folder)
    if not path.is_file():
        raise InputError(f"{origin}: not a file")
    if any(layer.file and path.samefile(layer.file) for layer in above):
        chain = " -> ".join([*(layer.origin for layer in above), origin])
        raise InputError(f"the bases form a loop: {chain}")
    return _read(path, origin)


def _find(name: str, folder: Path) -> tuple[Path, str]:
    """The file that a name stands for, and what messages call it. A file hides a built-in name."""
    if name in builtin_names() and not (folder / name).is_file():
        return _BUILTIN / f"{name}.toml", name
    origin = printable(name if folder == Path() else str(folder / name), 500)
    try:
        if (path := folder / Path(name).expanduser()).exists():
            return path, origin
    except (OSError, RuntimeError) as error:
        raise InputError(f"{origin}: {getattr(error, 'strerror', error)}") from None
    names = ", ".join(builtin_names())
    raise InputError(f"{origin}: no such file, and the built-in scenarios are {names}")


def _read(path: Path, origin: str) -> ScenarioLayer:
    text = "\n".join(read_text(path, max_bytes=MAX_BYTES).splitlines())
    try:
        keys: dict[str, Any] = tidy(tomllib.loads(text), origin)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: not valid TOML: {printable(str(error))}") from None
    if type(version := keys.get("format")) is int and version > FORMAT:
        raise InputError(f"{origin}: format {version} needs a newer Skylease; this reads {FORMAT}")
    return ScenarioLayer(keys, origin, path)
