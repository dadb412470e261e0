"""Find the decks, and read their Markdown. ``book/assignments/slides.md`` describes the format."""

import re
from dataclasses import dataclass
from pathlib import Path

import nbformat
from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml
from markdown_it.token import Token
from mdit_py_plugins.container import container_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from .exhibits import Exhibit, Exhibits

BOXES = {
    "proved": "Proved",
    "heuristic": "Heuristic",
    "measured": "Measured",
    "pencil": "Pencil",
    "question": "Quick question",
    "answer": "Answer",
}
_FORMULA_AND_STOP = re.compile(r'<span class="math inline">[^<]*</span>[.,:;?]')


@dataclass(frozen=True)
class Deck:
    """A deck's source, and the chapter of the same name."""

    source: Path
    chapter: Path

    @property
    def name(self) -> str:
        return self.source.stem

    @property
    def number(self) -> int:
        return int(self.name.partition("-")[0])

    @property
    def title(self) -> str:
        """The chapter's title."""
        return nbformat.read(self.chapter, 4).cells[0].source.splitlines()[0].lstrip("# ")


@dataclass(frozen=True)
class Slide:
    """One slide, as HTML. The first of a deck has no title of its own."""

    title: str
    text: str
    exhibit: Exhibit | None


def decks(root: Path) -> list[Deck]:
    """Every deck of the book at ``root``, in order."""
    found = []
    for source in sorted((root / "book" / "slides").glob("*.md")):
        chapter = root / "book" / f"{source.stem}.ipynb"
        if not (re.match(r"\d+-", source.stem) and chapter.exists()):
            raise SystemExit(f"{source.relative_to(root)} must have the name of a chapter.")
        found.append(Deck(source, chapter))
    return found


def read_slides(source: Path, exhibits: Exhibits) -> list[Slide]:
    """Cut a deck at its ``##`` headings. A ValueError names the line of any fault."""
    parser = _parser()
    groups: list[list[Token]] = [[]]
    for token in parser.parse(source.read_text(encoding="utf-8")):
        if token.type == "heading_open" and token.tag == "h2":
            if token.level:
                raise ValueError(f"line {_line(token)}: the box above must be closed with :::")
            groups.append([])
        groups[-1].append(token)

    slides = []
    for number, tokens in enumerate(groups):
        title, body = (tokens[1:2], tokens[3:]) if number else ([], tokens)
        exhibit = _take_exhibit(body, exhibits)
        title_html, text = (parser.renderer.render(t, parser.options, {}) for t in (title, body))
        # A browser would let a line begin with the full stop that follows a formula.
        text = _FORMULA_AND_STOP.sub(r'<span class="unbroken">\g<0></span>', text)
        slides.append(Slide(title_html, text, exhibit))
    return slides


def _line(token: Token) -> int:
    return token.map[0] + 1 if token.map else 0


def _take_exhibit(tokens: list[Token], exhibits: Exhibits) -> Exhibit | None:
    """Remove a slide's one image from its tokens, and return what it refers to."""
    images = [
        (index, child)
        for index, token in enumerate(tokens)
        for child in token.children or []
        if child.type == "image"
    ]
    if not images:
        return None
    index, image = images[-1]
    try:
        if len(images) > 1 or tokens[index].children != [image] or tokens[index].level != 1:
            raise ValueError("a slide takes one picture, in a paragraph of its own")
        exhibit = exhibits.find(str(image.attrs["src"]), image.content)
    except ValueError as error:
        raise ValueError(f"line {_line(tokens[index])}: {error}") from None
    del tokens[index - 1 : index + 2]
    return exhibit


def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False, "typographer": True})
    parser.enable(["table", "smartquotes"])
    parser.use(dollarmath_plugin, allow_labels=False, renderer=_delimit)
    parser.use(container_plugin, "box", validate=lambda *_: True)
    parser.add_render_rule("container_box_open", lambda _, tokens, i, *__: _open_box(tokens[i]))
    return parser


def _delimit(tex: str, options: dict[str, bool]) -> str:
    tex = escapeHtml(tex)
    return rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)"


def _open_box(token: Token) -> str:
    kind, _, remark = token.info.strip().partition(" ")
    if kind not in BOXES:
        raise ValueError(f"line {_line(token)}: a box is one of {', '.join(BOXES)}, not {kind!r}")
    hidden = " fragment" if kind == "answer" else ""  # until the lecturer's next key
    label = escapeHtml(f"{BOXES[kind]} {remark}".strip())
    return f'<div class="box {kind}{hidden}"><p class="label">{label}</p>\n'
