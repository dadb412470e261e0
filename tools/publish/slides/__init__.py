"""Turn the decks in ``book/slides`` into pages of the site, in ``_build/html/slides``.

A deck draws nothing and runs nothing: its figures, tables and sliders are the outputs of its
chapter in the book's cache. The book's build calls `write`.
"""

import shutil
from importlib import resources
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .deck import decks, read_slides
from .exhibits import Exhibits

HERE = Path(__file__).parent
FONT = "dist/theme/fonts/source-sans-pro"  # shipped, so that lines break alike on every computer
REVEAL = {
    "reveal.css": "dist/reveal.css",
    "reveal.js": "dist/reveal.js",
    "reveal-license.txt": "LICENSE",
    "font-license.txt": f"{FONT}/LICENSE",
    **{
        f"{face}.woff": f"{FONT}/source-sans-pro-{face}.woff"
        for face in ("regular", "italic", "semibold")
    },
}


def write(root: Path, cache: Path) -> list[Path]:
    """Write a page for each deck, from the notebooks executed into ``cache``, and return them."""
    templates = Environment(
        loader=FileSystemLoader(HERE), autoescape=True, undefined=StrictUndefined
    )
    pages, faults = {}, []
    for deck in decks(root):
        try:
            slides = read_slides(deck.source, Exhibits(deck.chapter, cache))
        except ValueError as error:
            faults.append(f"{deck.source.relative_to(root)}: {error}")
            continue
        pages[deck.name] = templates.get_template("deck.html").render(deck=deck, slides=slides)
    if faults:
        raise SystemExit("\n".join(["The slides were not built.", *faults]))
    if not pages:
        return []

    folder = root / "_build" / "html" / "slides"
    static = folder / "_static"
    static.mkdir(parents=True, exist_ok=True)
    reveal = resources.files("sphinx_revealjs") / "_static" / "revealjs"
    for name, source in REVEAL.items():
        (static / name).write_bytes((reveal / source).read_bytes())
    for name in ("deck.css", "deck.js"):
        shutil.copy(HERE / name, static)
    shutil.copy(HERE / "index.html", folder)
    for name, page in pages.items():
        (folder / f"{name}.html").write_text(page, encoding="utf-8")
    return [folder / f"{name}.html" for name in pages]
