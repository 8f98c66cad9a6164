"""Builds the manual as a site in build/docs/, without the network. Any warning, such as a broken link, fails.

The pages are copied first, so that what only Sphinx understands never stands in the Markdown.
"""

import re
import shutil
import sys
from pathlib import Path

from pages import PAGES, README, ROOT, links, navigation
from reference import GENERATED
from sphinx.cmd.build import build_main

from stpod_fenicsx.case.schema import schema_text

LISTING = "files.md"


def copy(file: Path, source: Path) -> None:
    """Bring a file that a page links to. A folder becomes a page that lists its files."""
    target = source / file.relative_to(ROOT)
    target.parent.mkdir(parents=True, exist_ok=True)
    if file in PAGES:
        target.write_text(with_links_to_listings(file), encoding="utf-8")
    elif file.is_file():
        shutil.copy(file, target)
    elif file.is_dir():
        names = sorted(each.name for each in file.iterdir() if each.is_file())
        for name in names:
            copy(file / name, source)
        listed = "\n".join(f"- [{name}](<{name}>)" for name in names)
        page = f"---\norphan: true\n---\n# {file.relative_to(ROOT)}/\n\n{listed}\n"
        target.mkdir(exist_ok=True)
        (target / LISTING).write_text(page, encoding="utf-8")


def with_links_to_listings(page: Path) -> str:
    def address(link: re.Match[str]) -> str:
        return f"{link[0].rstrip('/')}/{LISTING}" if (page.parent / link[0]).is_dir() else link[0]

    return re.sub(r"(?<=\]\()[\w./-]+(?=\))", address, page.read_text("utf-8"))


def append(page: Path, blocks: list[str]) -> None:
    page.write_text("\n\n".join([page.read_text("utf-8"), *blocks]) + "\n", encoding="utf-8")


def gather(source: Path) -> None:
    for file in {*PAGES, *(file for page in PAGES for file, _ in links(page))}:
        copy(file, source)
    for name, blocks in GENERATED.items():
        append(source / "docs/reference" / name, list(blocks()))
    (source / "docs/reference/case.schema.json").write_text(schema_text(), encoding="utf-8")
    trees = [
        "\n".join(["```{toctree}", ":hidden:", f":caption: {group}", *pages, "```"])
        for group, pages in navigation().items()
    ]
    append(source / README.name, trees)


def build(folder: Path) -> int:
    source, site = folder / "docs-source", folder / "docs"
    for old in (source, site):
        shutil.rmtree(old, ignore_errors=True)
    gather(source)
    options = [
        "--quiet",
        "--fail-on-warning",
        "--conf-dir",
        Path(__file__).parent,
        "--doctree-dir",
        source / ".cache",
    ]
    if failure := build_main([*map(str, options), str(source), str(site)]):
        return failure
    shutil.copy(site / "README.html", site / "index.html")
    shutil.copy(source / "docs/reference/case.schema.json", site)
    print(f"Open {site / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build"))
