"""Takes the author's folders out of a page, since its reader has other ones."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from os.path import commonpath
from pathlib import PurePosixPath
from typing import Any

from skylease_data.text import printable

_SPACED, _UNSPACED = r"(?:(?![:,.] | /)[^/\n'\"])+", r"[^/\s]+"
# A sentence does not show where a path with spaces ends, but a file's ending or a quote does.
_ANY_FOLDER = re.compile(
    r"(?<![^\s'\"`(\[=,])/(?! )"
    rf"(?:(?:{_SPACED}/)+(?={_SPACED}(?:\.[A-Za-z]|['\"]))|(?:{_UNSPACED}/)+)"
)


class LocalPaths:
    """The absolute paths in some settings, such as scenarios and a grid, and a short form of each.

    That is the path from the files' common folder. Files with no such folder below the top level
    keep only as much of their paths as tells them apart.
    """

    def __init__(self, *settings: object) -> None:
        found = {*_absolute(settings, "")}
        self._files = _shortened({path for key, path in found if key != "plugin_path"})
        folders = {path if key == "plugin_path" else path.parent for key, path in found}
        known = {f"{folder}/": "" for folder in folders if folder.name}
        known |= {str(path): short for path, short in self._files.items()}
        self._known = known | {printable(old, len(old)): new for old, new in known.items()}
        longest_first = map(re.escape, sorted(self._known, key=len, reverse=True))
        self._pattern = re.compile(rf"(?<![\w.])(?:{'|'.join(longest_first) or '(?!)'})")

    def in_text(self, text: str) -> str:
        return self._pattern.sub(lambda match: self._known[match[0]], text)

    def in_message(self, text: str) -> str:
        """A note or an error may also name files that no setting does. They keep their names."""
        return _ANY_FOLDER.sub("", self.in_text(text))

    def in_value(self, value: Any) -> Any:
        """A copy of a scenario, of a grid, or of one of their values."""
        if isinstance(value, Mapping):
            return {key: self.in_value(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [self.in_value(each) for each in value]
        if (table := unflattened(value)) is not value:
            return value if (short := self.in_value(table)) == table else json.dumps(short)
        return self._files.get(PurePosixPath(value), value) if isinstance(value, str) else value


def unflattened(value: object) -> object:
    """A sweep keeps lists and tables as JSON."""
    if isinstance(value, str) and value.startswith(("[", "{")):
        with suppress(ValueError):
            return json.loads(value)
    return value


def _absolute(value: object, key: str) -> Iterator[tuple[str, PurePosixPath]]:
    """Each path, with its key. A plug-in's options may hold some too."""
    value = unflattened(value)
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _absolute(each, str(name))
    elif isinstance(value, str):
        if value.startswith("/") and value.strip("/") and key.rpartition(".")[2] != "name":
            yield key, PurePosixPath(value)
    elif isinstance(value, Sequence):
        for each in value:
            yield from _absolute(each, key)


def _shortened(paths: set[PurePosixPath]) -> dict[PurePosixPath, str]:
    common = PurePosixPath(commonpath([str(path.parent) for path in paths] or ["/"]))
    if common.parent.name:
        return {path: str(path.relative_to(common)) for path in paths}

    def ending(path: PurePosixPath) -> str:
        endings = (path.parts[-length:] for length in range(1, len(path.parts)))
        others = paths - {path}
        own = (end for end in endings if all(each.parts[-len(end) :] != end for each in others))
        return "/".join(next(own, path.parts[1:]))

    return {path: ending(path) for path in paths}
