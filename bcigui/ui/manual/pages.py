"""The manual's Markdown pages: where they are, their order, and a search through them.

An *entry* is a link as the pages write them: `study.md`, or `study.md#plans`. For the warnings it
lists codes in place of a heading: `warnings.md#cut_off,damaged`.
"""

import posixpath
import re
from pathlib import Path

from bcigui.paths import resource

WARNINGS = "warnings.md"
_LINK = re.compile(r"\[([^]]*)\]\(([^)]*)\)")


def folder() -> Path:
    """Return `docs/`. A wheel has a copy among its resources, with the README beside it."""
    shipped = resource("manual")
    return (shipped if shipped.is_dir() else shipped.parents[1]) / "docs"


def contents() -> dict[str, str]:
    """Return page → title, as the README's table lists them."""
    table = _read("../README.md").partition("## Manual")[2]
    links = (link for link in _LINK.findall(table) if link[1].startswith("docs/"))
    return {target.removeprefix("docs/"): title for title, target in links}


def text_of(entry: str) -> str:
    """Return an entry's page; of the table of warnings, only the rows that it names."""
    page, _, codes = entry.partition("#")
    if page != WARNINGS or not codes:
        return _read(page)
    starts = tuple(f"| `{code}` |" for code in codes.split(","))
    lines = _read(page).splitlines()
    table = [line for line in lines if line.startswith("|")]
    rows = [row for start in starts for row in table if row.startswith(start)]
    shown = [lines[0], "", *table[:2], *rows, "", f"[All warnings]({WARNINGS})"]
    return "\n".join(shown if rows else lines)


def linked_page(page: str, link: str) -> str:
    """Return the page that a link on `page` leads to. Either may lie above `docs/`."""
    target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link)) if link else page
    return target.removeprefix("../docs/")


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def search(words: str) -> dict[str, str]:
    """Return entry → title for each section that has all the words; first those named by them."""
    wanted, found = words.casefold().split(), {}
    for page, title in contents().items():
        text = re.sub(
            r"^```.*?^```", lambda m: m[0].replace("#", ""), _read(page), flags=re.M | re.S
        )
        parts = re.split(r"^#+ (.*)", _LINK.sub(r"\1", text), flags=re.M)
        for heading, body in zip(parts[1::2], parts[2::2], strict=True):
            if all(word in f"{heading} {body}".casefold() for word in wanted):
                is_top = heading == parts[1]
                entry = page if is_top else f"{page}#{anchor(heading)}"
                found[entry] = title if is_top else f"{title} › {heading.replace('`', '')}"
    return dict(sorted(found.items(), key=lambda e: -sum(w in e[1].casefold() for w in wanted)))


def _read(page: str) -> str:
    try:
        return (folder() / page).read_text(encoding="utf-8")
    except OSError:
        return f"# Not found\n\nThe manual's page `{page}` is missing. Install bcigui again."
