"""What must hold of the book's sources, without running them."""

import ast
import os
import re
import subprocess

import nbformat
import pytest

from tools import ROOT
from tools.publish.nbval_plugin.edits import edit_model
from tools.publish.notebooks import pages

BOOK = ROOT / "book"
CHAPTERS = sorted(BOOK.glob("*.ipynb"))
TAUGHT = sorted(BOOK.glob("[0-9]*.ipynb"))  # held to the whole pattern in CONTRIBUTING.md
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
    sources = {*NOTEBOOKS, *BOOK.rglob("*.md")} - {*BOOK.glob("slides/*.md")}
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


def code_cells(path):
    """The tags and the syntax tree of each code cell."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    return [(set(cell.metadata.get("tags", [])), ast.parse(cell.source)) for cell in cells]


def calls(tree, prefix):
    found = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in found if ast.unparse(call.func).split(".")[-1].startswith(prefix)]


@each(CHAPTERS)
def test_assertions_are_folded_away(path):
    for tags, tree in code_cells(path):
        asserts = any(isinstance(node, ast.Assert) for node in ast.walk(tree))
        if asserts or calls(tree, "assert_"):
            assert tags & {"check", "aside", "solution"} and "hide-cell" in tags, ast.unparse(tree)


def outside_claims(node):
    """The nodes that are in no `with claim(...)`, and in no function."""
    named = isinstance(node, ast.With) and ast.unparse(node.items[0]).startswith("claim(")
    if not (named or isinstance(node, ast.FunctionDef)):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from outside_claims(child)


@each(CHAPTERS)
def test_every_assertion_belongs_to_a_named_claim(path):
    for _, tree in code_cells(path):
        for node in outside_claims(tree):
            checks = isinstance(node, ast.Call) and ast.unparse(node.func).startswith("assert_")
            assert not (checks or isinstance(node, ast.Assert)), ast.unparse(node)


@each(CHAPTERS)
def test_the_model_is_stated_once_in_a_visible_cell_that_the_tests_can_edit(path):
    notebook = nbformat.read(path, 4)
    (cell,) = (cell for cell in notebook.cells if "model" in cell.metadata.get("tags", []))
    before = cell.source
    edit_model(notebook)
    assert cell.metadata.tags == ["model"] and cell.source != before
    ast.parse(cell.source)


@each(TAUGHT)
def test_each_experiment_has_a_prediction_to_make_and_things_to_try(path):
    cells = nbformat.read(path, 4).cells
    places = [k for k, cell in enumerate(cells) if "= Experiment(" in cell.source]
    assert len(places) >= (3 if int(path.stem[:2]) <= 10 else 1)
    for k in places:
        before = [cell.source for cell in cells[:k] if cell.cell_type == "markdown"][-1]
        after = next(cell.source for cell in cells[k:] if cell.cell_type == "markdown")
        assert "**Predict first.**" in before and "Things to try:" in after, cells[k].source[:80]


@each(CHAPTERS)
def test_every_agreement_states_its_whole_tolerance(path):
    for _, tree in code_cells(path):
        for call in calls(tree, "assert_agrees"):
            assert {"within", "goal"} & {keyword.arg for keyword in call.keywords}, ast.unparse(
                call
            )


@pytest.mark.parametrize(
    ("arguments", "effort"),
    [("test", 1), ("test EFFORT=2", 2), ("test-thorough", 8), ("test-thorough EFFORT=16", 16)],
)
def test_make_runs_every_notebook_under_nbval_at_the_right_effort(arguments, effort):
    command = ["make", "--dry-run", *arguments.split()]
    plain = {"PATH": os.environ["PATH"]}
    recipe = subprocess.check_output(command, cwd=ROOT, env=plain, text=True)
    assert re.search(rf"(?m)^VPEP_EFFORT={effort} .* pytest .*--nbval-lax .*book$", recipe)


@each(CHAPTERS)
def test_a_visible_cell_ends_by_showing_something(path):
    for tags, tree in code_cells(path):
        if not tags:
            last = ast.unparse(tree.body[-1])
            assert last.startswith(("draw", "plots.")), last


@each(TAUGHT)
def test_a_chapter_draws_asks_labels_and_points_onward(path):
    boxes = directives(path, "admonition")
    questions = [options for title, options in boxes if title.startswith("Quick question: ")]
    assert len(questions) >= 3 and all(options["class"] == "dropdown" for options in questions)
    diagrams = directives(path, "figure")
    assert len(diagrams) >= (2 if int(path.stem[:2]) in (3, 5, 6, 7, 8, 9) else 1)
    assert all((BOOK / name).is_file() and options["alt"] for name, options in diagrams)
    labels = [(title.partition(":")[0].lower(), options.get("class")) for title, options in boxes]
    results = [pair for pair in labels if {"proved", "heuristic", "measured"} & set(pair)]
    assert results and all(word == style for word, style in results)
    assert not directives(path, "prf:(?:theorem|lemma|proposition|corollary)")
    assert all(style == "dropdown" for word, style in labels if word.startswith("where we differ"))
    assert "## Further reading\n" in nbformat.read(path, 4).cells[-1].source


@each(TAUGHT)
def test_the_main_text_cites_no_exercise(path):
    cells = nbformat.read(path, 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    main, heading, _ = text.partition("## Exercises")
    assert heading and "{ref}`ex-" not in main
