"""Merges a scenario with its bases. Tables merge at any depth, and any other value replaces."""

from collections.abc import Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from skylease_orchestrator.scenario.keys import (
    drop_other_way,
    is_within,
    numbered,
    table_of,
    value_at,
)
from skylease_orchestrator.scenario.kinds import kinds_for
from skylease_orchestrator.scenario.plugins import name_of
from skylease_orchestrator.scenario.sources import ScenarioLayer

# Each way to give the traffic, with the tables of the other ways, which cannot go with it.
_EXCLUDES = {
    "sites": ("city", "data"),
    "city": ("sites", "crowds", "data"),
    "data": ("sites", "crowds", "city"),
}


class MergedLayers:
    """The keys of a scenario and its bases together, and which layer gave each."""

    def __init__(self, layers: Sequence[ScenarioLayer]) -> None:
        """`layers` begins with the scenario itself. Their tables are reused, not copied."""
        self.keys: dict[str, Any] = {}
        self._layers = layers
        self._writes: list[tuple[str, ScenarioLayer]] = []
        for layer in reversed(layers):
            self._drop_superseded(layer.keys)
            self._merge(self.keys, layer.keys, layer)
        if file := layers[0].file:
            self.keys.setdefault("name", file.stem or "scenario")

    def layers_of(self, key: str) -> list[ScenarioLayer]:
        """The layer that gave a value, or all that gave part of a table, outermost first."""
        found = []
        for written, layer in reversed(self._writes):
            if is_within(written, key) or is_within(key, written):
                found.append(layer)
            if is_within(key, written):
                break
        return found or [self._layers[0]]

    def origin_of(self, key: str) -> str:
        return " and ".join(dict.fromkeys(layer.origin for layer in self.layers_of(key)))

    def choose_plugin_path(self) -> None:
        """Unless the scenario sets `plugin_path`, use the folder that holds most of its plug-ins.

        Each file offers its `plugin_path`, or else its own folder. In a tie, an explicit
        `plugin_path` wins, and then the outermost file.
        """
        key = "plugin_path"
        if key in self._layers[0].keys:
            return
        names = [value_at(self.keys, kind.key) for kind in kinds_for(self.keys.get("operators"))]
        modules = [name.split(":")[0] for name in names if isinstance(name, str) and ":" in name]
        # The working directory is searched in any case.
        missing = [module for module in modules if not _holds(Path(), module)]

        def rank(layer: ScenarioLayer) -> tuple[int, bool]:
            folder = layer.folder / str(layer.keys.get(key, "."))
            return sum(_holds(folder, module) for module in missing), key in layer.keys

        if files := [layer for layer in self._layers if layer.is_user_file]:
            best = max(files, key=rank)
            self._merge(self.keys, {key: best.keys.get(key, ".")}, best)

    def _drop_superseded(self, over: dict[str, Any]) -> None:
        """Remove what the next layer must not inherit."""
        self.keys.pop("name", None)
        if over.get("data") and not self.keys.get("data"):  # A table has its own place and hours.
            self.keys.pop("origin", None)
            if value_at(over, "data.hours"):
                self.keys.pop("duration_s", None)
        for traffic, others in _EXCLUDES.items():
            for other in others if over.get(traffic) else ():
                self.keys.pop(other, None)
        for kind in kinds_for(self.keys.get("operators")):
            old, new = value_at(self.keys, kind.key), value_at(over, kind.key)
            if old and new and old != (name_of(new) if isinstance(new, type) else new):
                table, leaf = table_of(self.keys, kind.options_key)
                table.pop(leaf, None)

    def _merge(
        self, table: dict[str, Any], over: dict[str, Any], layer: ScenarioLayer, prefix: str = ""
    ) -> None:
        for name in over:
            drop_other_way(self.keys, prefix + name)
        for name, new in over.items():
            old, key = table.get(name), prefix + name
            if isinstance(new, dict) and isinstance(old, dict):
                self._merge(old, new, layer, f"{key}.")
            elif isinstance(new, dict) and new and new.keys() <= (items := numbered(old)).keys():
                self._merge(items, new, layer, f"{key}.")  # As in `crowds.0.rate_bps = 9e8`.
                table[name] = list(items.values())
            else:
                table[name] = new
                self._writes.append((key, layer))


def _holds(folder: Path, module: str) -> bool:
    try:
        search = [str(folder.expanduser().resolve())]
        return PathFinder.find_spec(module.partition(".")[0], search) is not None
    except (OSError, ValueError, RuntimeError):  # A bad `plugin_path` is reported if it is chosen.
        return False
