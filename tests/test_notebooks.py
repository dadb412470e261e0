"""What must hold of the book's sources, without running them."""

import re

import nbformat
import pytest

from tools.build_book import ROOT, pages

BOOK = ROOT / "book"
CHAPTERS = sorted(BOOK.glob("*.ipynb"))
NOTEBOOKS = sorted(path for path in BOOK.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def directives(path, name):
    """The argument and the options of each use of a directive in a notebook."""
    cells = nbformat.read(path, 4).cells
    text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    pattern = rf"^[:`]{{3,}}\{{{name}\}} *(.*)\n((?::\w+:.*\n)*)"
    return [
        (argument.strip(), dict(re.findall(r":(\w+): *(.*)", options)))
        for argument, options in re.findall(pattern, text, re.MULTILINE)
    ]


def test_the_contents_list_every_page_and_no_assignment_with_its_answers():
    sources = {*NOTEBOOKS, *BOOK.rglob("*.md")}
    answers = BOOK / "assignments" / "source"
    public = {
        p for p in sources if answers not in p.parents and ".ipynb_checkpoints" not in p.parts
    }
    assert set(pages(ROOT)) == public


@each(NOTEBOOKS)
def test_no_stored_outputs(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert "widgets" not in notebook.metadata
    stored = any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert not stored, f"run: jupyter nbconvert --clear-output {path.relative_to(ROOT)}"


@each(CHAPTERS)
def test_every_exercise_has_a_folded_solution(path):
    exercises = [options.get("label") for _, options in directives(path, "exercise")]
    solutions = directives(path, "solution")
    assert exercises or path.stem == "index"
    assert [label for label, _ in solutions] == exercises
    assert not [label for label, options in solutions if "dropdown" not in options.get("class", "")]


@each(CHAPTERS)
def test_code_folded_on_the_site_is_folded_in_jupyterlab_too(path):
    for cell in nbformat.read(path, 4).cells:
        tags = set(cell.metadata.get("tags", []))
        assert "solution" not in tags or "hide-cell" in tags, cell.source
        if tags & {"hide-input", "hide-cell"}:
            assert cell.metadata.get("jupyter", {}).get("source_hidden"), cell.source
