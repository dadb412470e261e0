"""The figures, tables, sliders and diagrams of one chapter, ready to be put on a slide."""

import base64
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from jupyter_cache import get_cache

WIDE = 1.7  # a picture of this width over height goes above the text, and a taller one beside it


@dataclass(frozen=True)
class Exhibit:
    """HTML that holds all its own data, and whether it wants the whole width of the slide."""

    html: str
    wide: bool


class Exhibits:
    """What a chapter shows: its outputs as they are in the build's cache, and its diagrams."""

    def __init__(self, chapter: Path, cache: Path) -> None:
        self.chapter = chapter
        notebook, store = nbformat.read(chapter, 4), get_cache(cache)
        try:
            executed = store.get_cache_bundle(store.match_cache_notebook(notebook).pk).nb
        except KeyError:
            raise ValueError(f"{chapter.name} has not been run: is it in _toc.yml?") from None
        self.prose = "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown")
        self.outputs = []  # (caption, HTML)
        for cell in executed.cells:
            for output in cell.get("outputs", []):
                html = output.get("data", {}).get("text/html", "")
                if caption := BeautifulSoup(html, "html.parser").figcaption:
                    self.outputs.append((caption.get_text(), html))

    def find(self, kind: str, name: str) -> Exhibit:
        """A diagram by the stem of its file, or an output by the first words of its caption."""
        if kind == "diagram":
            return self._diagram(name)
        if kind not in ("figure", "table", "slider", "experiment"):
            raise ValueError(
                f"a picture is a diagram, figure, table, slider or experiment, not {kind!r}"
            )
        outputs = [(caption, html) for caption, html in self.outputs if _kind(html) == kind]
        found = [html for caption, html in outputs if caption.startswith(name)]
        if len(found) != 1:
            captions = "".join(f"\n    {caption[:80]}" for caption, _ in outputs)
            raise ValueError(
                f"{self.chapter.name} has {len(found) or 'no'} {kind}s whose caption starts with "
                f"{name!r}, and the slide needs one. Its {kind}s are:{captions or ' none'}"
            )
        return _bare(found[0])

    def _diagram(self, name: str) -> Exhibit:
        path = self.chapter.parent / "diagrams" / f"{name}.svg"
        directive = rf"diagrams/{re.escape(path.name)}\n(?::.*\n)*?:alt: (.*)"
        if not ((shown := re.search(directive, self.prose)) and path.exists()):
            raise ValueError(f"{self.chapter.name} shows no diagram diagrams/{path.name}")
        data = base64.b64encode(path.read_bytes()).decode()
        image = f'<img alt="{escape(shown[1])}" src="data:image/svg+xml;base64,{data}">'
        return Exhibit(f'<figure class="diagram">{image}</figure>', wide=False)


def _kind(html: str) -> str:
    for kind in ("slider", "experiment"):
        if f'class="vpep-{kind}"' in html:
            return kind
    return "table" if "<table" in html else "figure"


def _bare(html: str) -> Exhibit:
    """An output without its caption, which the slide's words replace, or the page's layout."""
    soup: Any = BeautifulSoup(html, "html.parser")
    soup.figcaption.decompose()
    for element in soup.select("figure, img, div, table"):
        del element["style"]
    if soup.form or not soup.img:  # an experiment's panels stand in one row
        return Exhibit(str(soup), wide=True)
    return Exhibit(str(soup), int(soup.img["width"]) >= WIDE * int(soup.img["height"]))
