"""Every relative link in the README and under docs/ leads to a file, a folder or a heading."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

CODE = re.compile(r"^```.*?^```|`[^`\n]*`", re.DOTALL | re.MULTILINE)
# The target of an inline link, or of a reference's definition.
TARGET = re.compile(r"(?:\]\(|^\[[^\]^]+\]: +)([^)\s]+)", re.MULTILINE)


def relative_paths(text):
    targets = [urlsplit(target) for target in TARGET.findall(CODE.sub("", text))]
    return [unquote(url.path) for url in targets if url.path and not (url.scheme or url.netloc)]


def test_only_relative_links_are_checked():
    text = "[a](a.md#top) [b](https://example.com/b) [c](#c) `[d](d.md)`\n[e]: ../e%20f.md\n"
    assert relative_paths(text) == ["a.md", "../e f.md"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_relative_links_resolve(page):
    paths = relative_paths(page.read_text(encoding="utf-8"))
    assert [path for path in paths if not (page.parent / path).exists()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_anchors_resolve(page):
    for url in map(urlsplit, TARGET.findall(CODE.sub("", page.read_text(encoding="utf-8")))):
        if url.fragment and not url.netloc:
            assert url.fragment in anchors(page.parent / url.path if url.path else page)
