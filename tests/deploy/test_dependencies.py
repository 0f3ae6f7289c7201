"""What the source imports, what pyproject.toml declares and what the image pins must agree."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from deploy.shell import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = [
    ROOT / each for each in PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]
REQUIRED = PYPROJECT["project"]["dependencies"]
EXTRAS = [
    requirement
    for extra, requirements in PYPROJECT["project"]["optional-dependencies"].items()
    if extra not in ("bench", "dev")
    for requirement in requirements
]
PARTS_OF_THOSE = ["distributed", "pydantic-core"]


def names(requirements):
    return {re.match(r"[\w.-]+", each)[0].lower().replace("_", "-") for each in requirements}


def imported_modules():
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_library_that_the_source_imports_is_declared():
    foreign = set(imported_modules()) - sys.stdlib_module_names - {each.name for each in PACKAGES}
    declared, providers = names(REQUIRED + EXTRAS + PARTS_OF_THOSE), packages_distributions()
    assert "numpy" in foreign
    assert [each for each in foreign if not names(providers.get(each, [])) & declared] == []


def test_every_dependency_declares_the_minimum_that_ci_tries():
    assert [each for each in REQUIRED + EXTRAS if ">=" not in each] == []


def test_the_image_pins_every_required_dependency():
    pins = re.findall(r"^\S+==\S+$", (ROOT / "deploy/constraints.txt").read_text(), re.MULTILINE)
    assert names(REQUIRED) <= names(pins)
