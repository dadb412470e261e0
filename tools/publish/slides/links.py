"""A Sphinx extension: a button in each chapter's header, and ``{decks}``, which lists the decks."""

from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from .deck import decks


class Decks(SphinxDirective):
    """A link to every deck, numbered as its chapter is."""

    def run(self) -> list[nodes.Node]:
        top = "../" * self.env.docname.count("/")
        items = "".join(
            f'<li value="{deck.number}">'
            f'<a href="{top}slides/{deck.name}.html">{escape(deck.title)}</a></li>'
            for deck in decks(Path(self.env.srcdir))
        )
        return [nodes.raw("", f"<ol>{items}</ol>", format="html")]


def add_button(app: Sphinx, page: str, _template: str, context: dict[str, Any], _: Any) -> None:
    for deck in decks(Path(app.srcdir)):
        if page == f"book/{deck.name}":
            button = {
                "type": "link",
                "url": context["pathto"](f"slides/{deck.name}.html", 1),
                "text": "Slides",
                "tooltip": "Slides for this chapter",
                "label": "slides",
            }
            context["header_buttons"].insert(0, button)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("decks", Decks)
    app.connect("html-page-context", add_button, priority=600)  # after the theme's own buttons
    return {"parallel_read_safe": True, "parallel_write_safe": True}
