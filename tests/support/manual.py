"""The manual's pages, and the code in them."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def python_in(page):
    """A page's Python blocks, as one script."""
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text(), re.M | re.S)
    assert blocks, f"{page} has no Python"
    return "\n".join(blocks)


def pages():
    """The whole manual."""
    return [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
