"""Print pages of the built site with Chromium."""

import io
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Self
from urllib.parse import unquote

import matplotlib
from playwright.sync_api import Route, sync_playwright
from pypdf import PdfReader

from tools.chromium import QUIET, require_chromium

from .contents import INSIDE, Chapter, Heading, Place, Printed

_HERE = Path(__file__).parent
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")  # the same on every computer
_OLDEST = 131  # the first Chromium that prints in the margins of a page
_INDEX = "book/appendices/ideas"  # its links are followed by page numbers
_END = "end-of-chapter"  # the id of an empty element after the last line
_STUB = 0.25  # a last page is a stub if its text ends within this share of its height
_TIGHTER = (1.35, 1.32, 1.29)  # the line heights that are tried, to be rid of a stub


class Printer:
    """Prints the chapters of the site at the address `site` in order, and numbers their pages."""

    def __init__(self, site: str, title: str, chapters: list[Chapter]) -> None:
        self._site, self._title = site, title
        self._names = [chapter.name for chapter in chapters]
        self._numbers: dict[str, int] = {}
        self._next_page = 1

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            chromium = stack.enter_context(sync_playwright()).chromium
            browser = chromium.launch(executable_path=require_chromium(), args=QUIET)
            if int(browser.version.split(".")[0]) < _OLDEST:
                raise SystemExit(f"The PDF needs Chromium {_OLDEST} or later: {browser.version}")
            self._page = browser.new_page(color_scheme="light", reduced_motion="reduce")
            self._page.set_default_timeout(300_000)
            self._page.emulate_media(media="print")
            self._page.route(f"{self._site}/print-fonts/*", self._font)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_error: object) -> None:
        self._stack.close()

    @staticmethod
    def _font(route: Route) -> None:
        route.fulfill(path=_FONTS / route.request.url.rpartition("/")[2])

    def _print(self, margins: str) -> PdfReader:
        self._page.add_style_tag(path=_HERE / "print.css")
        self._page.add_style_tag(content=margins)
        # Chromium would shrink the whole chapter to fit it, and misplace the links' destinations.
        if wide := self._page.evaluate((_HERE / "fit.js").read_text(encoding="utf-8")):
            name = self._page.url.removeprefix(f"{self._site}/")
            raise SystemExit(f"The PDF was not made: in {name}, this is too wide: {wide}")
        return self._pdf()

    def _pdf(self) -> PdfReader:
        pdf = self._page.pdf(prefer_css_page_size=True, print_background=True)
        return PdfReader(io.BytesIO(pdf))

    def _without_stub(self, pdf: PdfReader) -> PdfReader:
        """The chapter set a little tighter, if that saves a last page of a few lines."""
        end = float(pdf.named_destinations[f"/{_END}"].top or 0)
        if len(pdf.pages) > 1 and end > (1 - _STUB) * float(pdf.pages[-1].mediabox.top):
            for height in _TIGHTER:
                self._page.add_style_tag(content=f"html body {{ line-height: {height} }}")
                if len((tighter := self._pdf()).pages) < len(pdf.pages):
                    return tighter
        return pdf

    def chapter(self, chapter: Chapter) -> Printed:
        """Print the next chapter."""
        name, first = chapter.name, self._next_page
        self._page.goto(f"{self._site}/{name}.html")
        numbers = self._numbers if name == _INDEX else {}
        options = dict(name=name, names=self._names, inside=INSIDE, numbers=numbers, end=_END)
        found = self._page.evaluate((_HERE / "prepare.js").read_text(encoding="utf-8"), options)
        headings = [Heading(**heading) for heading in found]
        heads = self._title, "" if headings[0].text == self._title else headings[0].text
        left, right = (json.dumps(head, ensure_ascii=False) for head in heads)
        pdf = self._print(
            f"@page {{ @top-left {{ content: {left} }} @top-right {{ content: {right} }} }}"
            f"@page :first {{ counter-set: page {first};"
            "@top-left { content: none } @top-right { content: none } }"
        )
        pdf = self._without_stub(pdf)
        places = {f"{name}#": Place(first, float(pdf.pages[0].mediabox.top))}
        for key, place in pdf.named_destinations.items():
            page = first + (pdf.get_destination_page_number(place) or 0)
            places[f"{name}#{unquote(key.removeprefix('/'))}"] = Place(page, float(place.top or 0))
        self._numbers.update({target: place.page for target, place in places.items()})
        self._next_page += len(pdf.pages)
        return Printed(chapter, pdf, headings, places)

    def front(self, html: str) -> PdfReader:
        """Print the pages that come before page 1."""
        self._page.goto(f"{self._site}/{self._names[0]}.html")
        self._page.evaluate(
            "html => { document.body.innerHTML = `<article class=bd-article>${html}</article>` }",
            html,
        )
        return self._print(
            "@page { @bottom-center { content: counter(page, lower-roman) } }"
            "@page :first { @bottom-center { content: none } }"
        )
