"""The manual stays short, and its links lead somewhere."""

import re
from collections import Counter

import pytest

from support.manual import DOCS, pages

ROOT = DOCS.parent
MAX_WORDS = 30_000
OTHER_PAGES = (
    *("CONTRIBUTING.md", "examples/README.md", "tests/DATA.md"),
    *("protocol/README.md", "protocol/messages.md"),
)
LINKING_PAGES = [*pages(), *(ROOT / name for name in OTHER_PAGES)]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings. It numbers those that repeat."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    slugs = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def broken_links(page):
    text = re.sub(r"`[^`]*`", "", prose(page))
    links = re.findall(r'(?:\]\(|\bsrc=")(?!\w+:)([^)"]+)', text)
    return [link for link in links if not resolves(page, link)]


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_the_manual_is_within_its_limit_of_words():
    """Counted as by `wc -w`, with the wire spec."""
    counted = [*pages(), ROOT / "protocol" / "README.md"]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in counted) < MAX_WORDS


@pytest.mark.parametrize("page", LINKING_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_relative_link_and_anchor_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "# Radio\n## `[radio]`\n```sh\n# comment\n```\n"
        "[a](#radio) [`b`](page.md#radio-1) [c](https://example.org) `[d](code)`\n"
        '[e](gone.md) [f](#comment) <img src="gone.png">\n'
    )
    assert broken_links(page) == ["gone.md", "#comment", "gone.png"]
