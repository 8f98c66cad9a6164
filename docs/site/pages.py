"""The manual's Markdown pages, their links, and their order."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
_MARKDOWN = MarkdownIt().enable("table")


def _inline(text: str) -> Iterator[Token]:
    for block in _MARKDOWN.parse(text):
        yield from block.children or ()


def links(page: Path) -> Iterator[tuple[Path, str]]:
    """The file and the anchor of each link and picture that stays within the project."""
    for token in _inline(page.read_text("utf-8")):
        if token.type in ("link_open", "image"):
            address = urlsplit(str(token.attrs.get("href", token.attrs.get("src"))))
            if not address.scheme:
                file = (page.parent / unquote(address.path)).resolve() if address.path else page
                yield file, unquote(address.fragment)


def anchors(page: Path) -> set[str]:
    """The anchor of each heading, as GitHub makes it."""
    tokens = _MARKDOWN.parse(page.read_text("utf-8"))
    headings = (tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page: Path) -> list[str]:
    return [
        f"{file}#{anchor}" if anchor else str(file)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


def navigation() -> dict[str, list[str]]:
    """The pages of each group. The README's table "Manual" is the one place that orders them."""
    table = README.read_text("utf-8").partition("\n## Manual\n\n")[2].partition("\n\n")[0]
    groups: dict[str, list[str]] = {}
    for row in table.splitlines()[2:]:
        if heading := re.match(r"\| \*\*(.+?)\*\*", row):
            pages = groups[heading[1]] = []
        pages += [str(token.attrs["href"]) for token in _inline(row) if token.type == "link_open"]
    return groups
