"""What the PDF holds, in which order, and the pages that say so."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import yaml
from pypdf import PdfReader

# A link within the book is printed with this address, and given its destination in the binding.
INSIDE = "https://book.invalid/"


@dataclass(frozen=True)
class Chapter:
    """A page of the site. `depth` is 0 unless it is listed under another page."""

    name: str
    part: str
    depth: int


@dataclass(frozen=True)
class Heading:
    """A heading, of `level` 1 for a page's title. `target` is ``PAGE#ID``."""

    level: int
    text: str
    target: str


@dataclass(frozen=True)
class Place:
    """The number of a page of the PDF, and a height on it in points."""

    page: int
    top: float


@dataclass(frozen=True)
class Printed:
    """A chapter on paper, and the place of everything in it that can be linked to."""

    chapter: Chapter
    pdf: PdfReader
    headings: list[Heading]
    places: dict[str, Place]


def chapters(root: Path) -> list[Chapter]:
    """The pages of ``_toc.yml``, in reading order."""

    def walk(entries: list[dict[str, Any]], part: str, depth: int) -> Iterator[Chapter]:
        for entry in entries:
            yield Chapter(entry["file"], part, depth)
            yield from walk(entry.get("sections", []), part, depth + 1)

    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    listed = [Chapter(toc["root"], "", 0)]
    for part in toc["parts"]:
        listed += walk(part["chapters"], part["caption"], 0)
    return listed


def front_matter(title: str, author: str, body: list[Printed], site: str | None) -> str:
    """The HTML of the title page and the contents. `site` is where the book is published."""
    lines, part = [], ""
    for printed in body:
        chapter = printed.chapter
        if chapter.part != part:
            part = chapter.part
            lines.append(f"<h2>{escape(part)}</h2>")
        for heading in printed.headings:
            level = heading.level + chapter.depth
            if level <= 2 and len(heading.text) > 1:  # not the letters of the index
                lines.append(
                    f'<a class="level-{level}" href="{INSIDE}{escape(heading.target)}">'
                    f"<span>{escape(heading.text)}</span>"
                    f"<span>{printed.places[heading.target].page}</span></a>"
                )
    address = f'<p><a href="{escape(site)}">{escape(site)}</a></p>' if site else ""
    return (
        f'<div class="title-page"><h1>{escape(title)}</h1><p class="author">{escape(author)}</p>'
        "<p>This is the paper form of an executable book. Each experiment is shown at a few of its "
        "settings, and every solution is unfolded. The code that sets up, draws and checks the "
        f"experiments is on the site and in the notebooks.</p>{address}</div>"
        f'<div class="contents"><h1>Contents</h1>{"".join(lines)}</div>'
    )
