"""Prints what the tests need, from pyproject.toml. With --minimum, each at its declared minimum."""

import re
import sys
import tomllib
from pathlib import Path

# Type stubs would drag in newer libraries than the ones to be tried.
ONLY_FOR_LINT = re.compile(r"types-|.*-(stubs|types)\b|(mypy|ruff|import-linter)\b")


def requirements(project, declared):
    for each in declared:
        if extras := re.fullmatch(r"skylease\[(.*)\]", each):
            for extra in extras[1].split(","):
                yield from requirements(project, project["optional-dependencies"][extra.strip()])
        elif not ONLY_FOR_LINT.match(each):
            yield each


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    for each in requirements(project, [*project["dependencies"], "skylease[dev]"]):
        print(each.replace(">=", "==") if "--minimum" in sys.argv else each)
