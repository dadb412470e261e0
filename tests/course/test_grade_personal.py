"""Personal problems from release to gradebook, and notebooks from before they existed."""

import copy
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbgrader.utils import is_solution
from small_course import enter_marks, in_process_fixture, save, table  # noqa: F401

from tools.course import assignments, personal
from tools.course import grade as grading
from tools.course.assignments import ROOT, SOURCES
from tools.course.grading.cells import grade_id
from tools.course.grading.secret import create_secret

SECRET = "a secret for these tests"
OLD = Path(__file__).with_name("released_course") / "ps5.ipynb"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A clone with assignment 5, released with a secret."""
    root = tmp_path_factory.mktemp("clone")
    shutil.copytree(ROOT / SOURCES / "ps5", root / SOURCES / "ps5")
    assignments.write(root)
    (root / "secret.txt").write_text(SECRET)
    assignments.write(root)
    return root


def solved(path, student_id):
    """A notebook with only its personal problem done, from the data in it."""
    notebook, names = nbformat.read(path, 4), {"np": np, "student_id": lambda: student_id}
    cells = {grade_id(cell): cell for cell in notebook.cells}
    for role in ("case", "data", "tools"):
        exec(cells[f"ps5-personal-{role}"].source, names)
    last = [np.linalg.solve(np.linalg.cholesky(c["K"]), c["h"])[-1] for c in names["my_cases"]()]
    cells["ps5-personal-answers"].source = (
        f"def student_id():\n    return {student_id!r}\n"
        f"def my_answers():\n    return {np.round(last, 4).tolist()}"
    )
    return notebook


def graded(root, tmp_path, notebooks, secret=True):
    for name, notebook in notebooks.items():
        save(tmp_path / "in" / name / "ps5.ipynb", notebook)
    file = root / ("secret.txt" if secret else "none.txt")
    rows = grading.grade(tmp_path / "in", tmp_path / "out", assignments.load(root), secret=file)
    return {row["student"]: row for row in rows}


def test_only_release_has_the_classs_data_and_nothing_has_the_secret(root, capsys):
    released, published = root / "release" / "ps5.ipynb", root / "_build/assignments/ps5.ipynb"
    issues = [personal.read(nbformat.read(path, 4)).issue for path in (released, published)]
    assert issues == [personal.fingerprint(SECRET), ""]
    create_secret(root / "secret.txt")
    assignments.write(root)
    printed = capsys.readouterr().out
    assert "up to date" in printed and (root / "secret.txt").read_text() == SECRET
    assert SECRET not in printed + released.read_text("utf-8") + published.read_text("utf-8")


def test_an_id_must_be_that_of_whoever_handed_it_in(root, in_process, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "roster.csv").write_text("id,name\n1,Ann\n2,Bo\n3,Cy\n4,Di\n5,Ed")
    released, site = root / "release" / "ps5.ipynb", root / "_build/assignments/ps5.ipynb"
    ann = solved(released, "001")
    handed_in = {"Ann": ann, "Bo": ann, "Cy": solved(released, "5"), "Di": solved(site, "4")}
    rows = graded(root, tmp_path, handed_in)
    assert [rows[key]["automatic"] for key in "1234"] == ["20", "0", "0", "0"]
    assert "the same id" in rows["1"]["notes"] and "practice data" in rows["4"]["notes"]
    assert all("not theirs on the roster" in rows[key]["notes"] for key in "23")
    assert "edited" not in rows["1"]["notes"] and "edition" not in rows["1"]["notes"]


@pytest.mark.parametrize("roster", [False, True])
def test_without_listed_ids_a_shared_one_counts_only_for_its_owner(
    root, in_process, tmp_path, roster
):
    if roster:
        (tmp_path / "out").mkdir()
        (tmp_path / "out" / "roster.csv").write_text("name\nann\nbo\ncy")
    ann, other = (solved(root / "release" / "ps5.ipynb", name) for name in ("ann", "x9"))
    rows = graded(root, tmp_path, {"ann": ann, "bo": ann, "cy": other})
    assert [row["automatic"] for row in rows.values()] == ["20", "0", "20"]
    assert "nothing shows that the id 'x9'" in rows["cy"]["notes"]


def test_marks_wait_for_the_right_secret_which_no_run_needs(root, in_process, tmp_path):
    notebook = solved(root / "release" / "ps5.ipynb", "ann")
    ann = graded(root, tmp_path, {"ann": notebook}, secret=False)["ann"]
    assert (ann["status"], ann.get("automatic")) == ("needs its secret", None)
    enter_marks(tmp_path / "out" / "marks.csv", "1")
    for text, total in [("another long secret", ""), (f"{SECRET}\r\nanother long secret", "22")]:
        (tmp_path / "secret.txt").write_text(text, encoding="utf-8-sig")
        grading.gradebook(tmp_path / "out", assignments.load(root), tmp_path / "secret.txt")
        assert table(tmp_path / "out" / "gradebook.csv")[0]["ps5"] == total
    files = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert not [path for path in files if SECRET.encode() in path.read_bytes()]


def test_a_notebook_from_before_is_out_of_the_points_that_it_had(root, in_process, tmp_path):
    model = {grade_id(c): c.source for c in assignments.load(root)["ps5"].source.cells}
    old = nbformat.read(OLD, 4)
    for cell in old.cells:
        if is_solution(cell) and cell.cell_type == "code" and "experiment" not in grade_id(cell):
            cell.source = model[grade_id(cell)]
    bare = copy.deepcopy(old)
    for part in (bare, *bare.cells):
        part.metadata = {}
    cut = nbformat.read(root / "release" / "ps5.ipynb", 4)
    cut.cells = [cell for cell in cut.cells if "-personal" not in grade_id(cell)]
    rows = graded(root, tmp_path, {"old": old, "bare": bare, "cut": cut})
    for name in ("old", "bare"):
        assert (rows[name]["automatic"], rows[name]["out_of"]) == ("70", "100")
        assert "no personal problem, unlike others" in rows[name]["notes"]
    assert "no personal problem" in table(tmp_path / "out" / "gradebook.csv")[0]["notes"]
    assert "deleted" not in rows["old"]["notes"] and "edited" not in rows["old"]["notes"]
    assert "Your own problem" in (tmp_path / "out/feedback/cut/ps5.txt").read_text("utf-8")
