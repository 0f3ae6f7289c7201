"""The notes that readers give on a file."""

from collections.abc import Iterable
from pathlib import Path


class RoutineNote(str):
    """A note that only says how a file was read. Any other tells of a problem."""

    __slots__ = ()


def of_file(path: str, notes: Iterable[str]) -> list[str]:
    """Each note after the file's name. A routine one stays so."""
    return [type(note)(f"{Path(path).name}: {note}") for note in notes]
