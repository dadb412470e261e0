"""How a notebook is run and scored, and what a new assignment may hold."""

import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment
from nbgrader.coursedir import CourseDirectory
from small_course import (  # noqa: F401
    course_fixture,
    enter_marks,
    in_process_fixture,
    labelled,
    save,
    source,
    table,
    work,
    write_course,
)

from tools.course import assignments
from tools.course.assignments import SOURCES
from tools.course.grade import grade


def automatic(course, tmp_path, notebook):
    save(tmp_path / "in" / "ann.ipynb", notebook)
    (row,) = grade(tmp_path / "in", tmp_path / "out", course)
    return row.get("automatic")


def without_labels(notebook):
    for cell in notebook["cells"]:
        cell["metadata"] = {}
    return notebook


@pytest.mark.parametrize("editor", [dict, without_labels])
@pytest.mark.parametrize(
    "place, scratch, deleted, marks",
    [
        (8, "double = cube = TWO = None", [], "7"),
        (4, "double = None", [], "7"),
        (3, "double = None", [], "4"),  # before its test, where the student saw it fail too
        (8, "double = cube = None", [3, 5], "7"),
        (8, "del double, cube", [0, 1], "7"),
    ],
)
def test_each_test_runs_where_it_stands(
    course, in_process, tmp_path, editor, place, scratch, deleted, marks
):
    notebook = work(course)
    notebook["cells"].insert(place, new_code_cell(scratch))
    notebook["cells"] = [cell for k, cell in enumerate(notebook["cells"]) if k not in deleted]
    assert automatic(course, tmp_path, editor(notebook)) == marks


@pytest.mark.parametrize("first, marks", [("return 0", "4"), ("return 2 * x", "7")])
def test_a_correction_below_a_failed_test_is_pointed_out(
    course, in_process, tmp_path, first, marks
):
    notebook = work(course, double=first)
    notebook["cells"].append(new_code_cell("def double(x):\n    return x + x"))
    assert automatic(course, tmp_path, notebook) == marks
    (row,) = table(tmp_path / "out" / "grades.csv")
    assert ("double is defined again below its test" in row["notes"]) == (marks == "4")


def test_a_given_function_cannot_be_replaced_but_a_given_value_can_be_worked_on(
    in_process, tmp_path
):
    cells = [
        labelled(new_code_cell, "given", "data = [3, 1]\ndef check(fact): assert fact"),
        labelled(new_code_cell, "answer", "data = sorted(data)", None, True),
        labelled(new_code_cell, "uses-answer", "least = data[0]"),
        labelled(new_code_cell, "sorted", "check(least == 1)", 2),
        labelled(new_code_cell, "longer", "check(len(data) == 3)", 4),
    ]
    course = write_course(tmp_path, ps1=nbformat.v4.new_notebook(cells=cells))
    notebook = json.loads(json.dumps(course["ps1"].blank))
    notebook["cells"][1]["source"] = "data = sorted(data)\ncheck = print"
    assert automatic(course, tmp_path, notebook) == "2"


@pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning")  # from within nbgrader
def test_the_marks_are_nbgraders_own(tmp_path, monkeypatch):
    """With a scratch cell, a helper, a data file, partial credit and a task."""
    notebook = source("ps1")
    scheme = "Plot it.\n=== BEGIN MARK SCHEME ===\nAxes labelled.\n=== END MARK SCHEME ==="
    task = labelled(new_markdown_cell, "ps1-plot", scheme, 6)
    task.metadata.nbgrader |= {"task": True, "grade": False}
    partly = "# Partly\nfloat(open('data/share.txt').read()) * double(2)"
    notebook.cells += [labelled(new_code_cell, "ps1-partly", partly, 8), task]
    root = tmp_path / SOURCES.parent
    (root / "source" / "ps1" / "data").mkdir(parents=True)
    (root / "source" / "ps1" / "data" / "share.txt").write_text("0.5")
    course = write_course(tmp_path, ps1=notebook)
    assignments.write(tmp_path)
    assert (tmp_path / "release" / "data" / "share.txt").read_text() == "0.5"
    assert "Axes" not in (tmp_path / "release" / "ps1.ipynb").read_text()

    mine, folder = work(course, cube="import helpers; return helpers.cube(x)"), root / "submitted"
    mine["cells"] += [new_markdown_cell("My plot."), new_code_cell("double = cube = None")]
    save(folder / "ann" / "ps1" / "ps1.ipynb", mine)
    (folder / "ann" / "ps1" / "helpers.py").write_text("def cube(x): return x**3")
    (folder / "ann" / "ps1" / "data").mkdir()
    (folder / "ann" / "ps1" / "data" / "share.txt").write_text("2")
    # nbgrader would start alembic, only to stamp its new database with a version.
    monkeypatch.setattr("nbgrader.api.get_alembic_version", lambda: "0")
    for step in (GenerateAssignment, Autograde):
        step(coursedir=CourseDirectory(root=str(root), assignment_id="ps1")).start()
    with Gradebook(f"sqlite:///{root / 'gradebook.db'}") as theirs:
        submission = theirs.find_submission("ps1", "ann")
        expected = submission.score, submission.max_score

    (folder / "ann" / "ps1" / "vpep.py").write_text("raise SystemExit")
    (row,) = grade(folder, tmp_path / "out", course)
    assert (float(row["automatic"]), float(row["out_of"])) == expected == (9, 26)
    feedback = (tmp_path / "out" / "feedback" / "ann" / "ps1.txt").read_text()
    assert "earns part of its marks" in feedback and "passed" not in feedback
    answers = {row["question"]: row["answer"] for row in table(tmp_path / "out" / "marks.csv")}
    assert answers["ps1-plot"].startswith("My plot.")
    assert "Axes labelled" in (tmp_path / "out" / "marking" / "ann" / "ps1.ipynb").read_text()

    (folder / "ann" / "ps1" / "helpers.py").write_text("def cube(x): return 8")
    enter_marks(tmp_path / "out" / "marks.csv", "1")
    assert grade(folder, tmp_path / "out", course)[0]["total"] == "7"


@pytest.mark.parametrize(
    "last, marks", [("np.float64(1.5)", "1.5"), ("False", "0"), ("-1", None), ("9", None)]
)
def test_a_tests_last_value_is_never_taken_for_full_marks(tmp_path, monkeypatch, last, marks):
    class Shows:
        def __init__(self, timeout):
            self.close = lambda: None

        def run(self, text, remember=True):
            output = nbformat.v4.new_output("execute_result", {"text/plain": text})
            return new_code_cell(text, outputs=[output])

    monkeypatch.setattr("tools.course.grading.autograde.Kernel", Shows)
    notebook = nbformat.v4.new_notebook(cells=[labelled(new_code_cell, "test", last, 4)])
    course = write_course(tmp_path, ps1=notebook)
    assert automatic(course, tmp_path, course["ps1"].blank) == marks


@pytest.mark.parametrize(
    "cell, complaint",
    [
        (labelled(new_markdown_cell, "ps1-why", "Guide", 5, True), "both use the grade_id"),
        (labelled(new_code_cell, "auto", "x = 1\n### AUTOTEST double(2)", 5), "AUTOTEST"),
        (labelled(new_code_cell, "auto", "### HASHED AUTOTEST double(2)", 5), "AUTOTEST"),
        (labelled(new_code_cell, "empty", "# To do\n", 5), "without any code"),
    ],
)
def test_what_would_be_marked_wrongly_is_not_released(tmp_path, cell, complaint):
    second = source("ps2")
    second.cells.append(cell)
    with pytest.raises(SystemExit, match=complaint):
        write_course(tmp_path, ps1=source("ps1"), ps2=second)


def test_a_second_notebook_in_an_assignment_is_refused(tmp_path):
    save(tmp_path / SOURCES / "ps1" / "part2.ipynb", source("part2"))
    with pytest.raises(SystemExit, match="part2.ipynb would not be marked"):
        write_course(tmp_path)


def test_data_files_follow_their_source_but_never_replace_work_or_each_other(tmp_path):
    write_course(tmp_path)
    given, released = tmp_path / SOURCES / "ps1" / "tools.py", tmp_path / "release" / "tools.py"
    for text in ("first", "second"):
        given.write_text(text)
        assignments.write(tmp_path)
        assert released.read_text() == text
    released.write_text("mine")
    assignments.write(tmp_path)
    assert released.read_text() == "mine"
    (tmp_path / SOURCES / "ps2" / "tools.py").write_text("other")
    with pytest.raises(SystemExit, match="would both be release/tools.py"):
        assignments.write(tmp_path)
