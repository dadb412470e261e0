"""Decks take what they show from their chapter's build, and say so when it is not there."""

import base64
import re
import shutil

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.publish import slides
from tools.publish.build import ROOT, run_notebooks

PROSE = "# Lines & <dots>\n\n:::{figure} diagrams/loop.svg\n:alt: A loop.\n\nRound.\n:::"
CODE = """
from vpep.lab import plots
from vpep.lab.sliders import slider

def draw(slope):
    fig, ax = plots.figure(height=1)
    ax.plot([0, 1], [0, slope])
    return fig

plots.show(draw(1), "The line rises.", alt="Up.")
plots.show(draw(-1), "The line falls.", alt="Down.")
plots.table(["slope"], [[41]], caption="The line in numbers.")
slider(draw, slope=[1, -1], caption="The line turns.", alt="Either way.")
"""
SVG = b'<svg xmlns="http://www.w3.org/2000/svg"/>'


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """A book of one chapter, and the cache that it has been run into."""
    root = tmp_path_factory.mktemp("book")
    (root / "book" / "diagrams").mkdir(parents=True)
    for name in ("loop", "unused"):
        (root / "book" / "diagrams" / f"{name}.svg").write_bytes(SVG)
    (root / "_toc.yml").write_text("format: jb-book\nroot: book/07-lines\n")
    shutil.copy(ROOT / "requirements.txt", root)
    notebook = new_notebook(cells=[new_markdown_cell(PROSE), new_code_cell(CODE)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, root / "book" / "07-lines.ipynb")
    return root, run_notebooks(root, jobs=1)


@pytest.fixture
def build(executed, tmp_path):
    source, cache = executed
    shutil.copytree(source / "book", tmp_path / "book")
    (tmp_path / "book" / "slides").mkdir()

    def build(text, name="07-lines"):
        (tmp_path / "book" / "slides" / f"{name}.md").write_text(text, encoding="utf-8")
        (page,) = slides.write(tmp_path, cache)
        return BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")

    return build


def test_every_chapter_has_a_deck():
    chapters = {path.stem for path in (ROOT / "book").glob("[0-9]*.ipynb")}
    assert {path.stem for path in (ROOT / "book" / "slides").iterdir()} == chapters


def test_each_slide_shows_the_output_that_it_names(build, executed):
    pictures = [
        "[The line f](figure)",
        "[The line](table)",
        "[The line](slider)",
        "[loop](diagram)",
    ]
    page = build("Why?\n" + "".join(f"\n## A point\n\n!{p}\n\nWords.\n" for p in pictures))
    cover, figure, table, slider, diagram = page.select("section")
    assert cover.h1.text == "Lines & <dots>" and "chapter 7" in cover.text and "Why?" in cover.text
    (stored,) = executed[1].glob("executed/*/base.ipynb")
    falling = nbformat.read(stored, 4).cells[0].outputs[1].data["text/html"]
    assert figure.img["alt"] == "Down." and figure.img["src"] in falling
    assert table.td.text == "41"
    assert slider.input["aria-label"] == "slope" and slider.script
    assert diagram.img["alt"] == "A loop."
    assert base64.b64decode(diagram.img["src"].partition(",")[2]) == SVG
    assert not page.figcaption


def test_boxes_are_labelled_and_mathematics_is_left_for_mathjax(build):
    page = build(
        "## A\n\n::: proved (by <us>)\n$a_i<b_i * c$, <b>so</b>\n\n$$x_1 \\\\ y_1$$\n:::\n"
    )
    assert page.select_one(".proved .label").text == "Proved (by <us>)"
    assert [e.text.strip() for e in page.select(".math")] == [r"\(a_i<b_i * c\)", r"\[x_1 \\ y_1\]"]
    assert not page.b


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("![The curve](figure)", "has no figures whose caption starts with 'The curve'"),
        ("![The line turns](figure)", "are:\n    The line rises.\n    The line falls."),
        ("![The line](figure)", "has 2 figures"),
        ("![unused](diagram)", "shows no diagram diagrams/unused.svg"),
        ("![A cat](cat.png)", "not 'cat.png'"),
        ("![loop](diagram) and words", "in a paragraph of its own"),
        ("![loop](diagram)\n\n![The line](table)", "one picture"),
        ("::: obvious\nYes.\n:::", "not 'obvious'"),
        ("::: proved\nYes.\n\n## Next", "must be closed"),
    ],
)
def test_a_fault_stops_the_build_and_names_its_line(build, tmp_path, body, complaint):
    with pytest.raises(SystemExit, match=re.escape(complaint)) as error:
        build(f"Why?\n\n## A point\n\n{body}\n")
    assert re.search(r"07-lines\.md: line [578]: ", str(error.value))
    assert not (tmp_path / "_build").exists()


def test_a_deck_needs_a_chapter(build):
    with pytest.raises(SystemExit, match="08-dots.md must have the name of a chapter"):
        build("Why?", name="08-dots")


def test_outputs_of_older_code_are_not_used(build, tmp_path):
    chapter = tmp_path / "book" / "07-lines.ipynb"
    chapter.write_text(chapter.read_text().replace("41", "42"))
    with pytest.raises(SystemExit, match="07-lines.ipynb has not been run"):
        build("Why?")
