"""The assignments: what is released, and what right and wrong answers earn.

The solutions themselves run under nbval, with the chapters.
"""

import ast
import copy
import re
import shutil
import sysconfig

import nbformat
import pytest
from nbgrader.converters import GenerateAssignment
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import is_grade, is_solution
from small_course import InProcess

from tools.course import assignments, personal
from tools.course.assignments import ROOT, SOURCES
from tools.course.grading import autograde as autograding
from tools.course.grading.cells import grade_id, points, written
from tools.course.grading.cells import tests as graded_cells

COURSE = assignments.load()
each = pytest.mark.parametrize("name", COURSE)


def answered(name):
    """The student's notebook, filled in with the source's answers."""
    notebook = copy.deepcopy(COURSE[name].blank)
    for cell, source in zip(notebook.cells, COURSE[name].source.cells):
        if is_solution(cell):
            cell.source = source.source
    return notebook


@pytest.fixture
def root(tmp_path):
    shutil.copytree(ROOT / SOURCES / "ps1", tmp_path / SOURCES / "ps1")
    return tmp_path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@each
def test_no_solution_hidden_test_or_marking_guide_is_released(name):
    source, blank = COURSE[name].source, COURSE[name].blank
    for before, after in zip(source.cells, blank.cells, strict=True):
        secrets = re.findall(r"(?s)### BEGIN.*?\n(.*?)### END", before.source)
        hidden = before in graded_cells(source) and not personal.is_test(before)
        assert bool(secrets) == (before.cell_type == "code" and (is_solution(before) or hidden))
        assert not [secret for secret in secrets if secret.strip() in after.source]
    assert {cell.source for cell in written(blank)} == {"YOUR ANSWER HERE"}
    assert not re.search("BEGIN|Marking guide", nbformat.writes(blank))


@each
def test_the_marks_add_up(name):
    source = COURSE[name].source
    assert sum(map(points, written(source))) == (20 if name == "ps0" else 30)
    assert [points(cell) for cell in source.cells if personal.is_test(cell)] == [20]
    for cell in written(source):
        assert sum(map(int, re.findall(r"(?m)^- \*\*(\d+)\*\*", cell.source))) == points(cell)
    announced = re.findall(r"\(([\d +]+) marks\)", "".join(cell.source for cell in source.cells))
    worth = [points(cell) for cell in source.cells if is_grade(cell)]
    assert sum(worth) == 100
    assert [int(part) for marks in announced for part in marks.split("+")] == worth


@each
def test_no_test_can_overwrite_a_helper_of_the_student(name):
    for cell in graded_cells(COURSE[name].source):
        assert {type(node) for node in ast.parse(cell.source).body} <= {ast.FunctionDef, ast.Expr}


def test_the_site_offers_each_blank_notebook_and_never_one_from_release():
    page = (ROOT / "book" / "assignments" / "index.md").read_text(encoding="utf-8")
    offered = re.findall(r"\{download\}`.*?<(.*?)>`", page)
    assert offered == [f"../../_build/assignments/{name}.ipynb" for name in COURSE]


def test_nbgrader_itself_releases_the_same_cells(root, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"))  # nbgrader looks for alembic there
    course = root / SOURCES.parent
    directory = CourseDirectory(root=str(course), assignment_id="ps1")
    GenerateAssignment(coursedir=directory).start()
    theirs = nbformat.read(course / "release" / "ps1" / "ps1.ipynb", 4)
    assert theirs.cells == COURSE["ps1"].blank.cells


def test_an_untouched_release_follows_its_source(root):
    assignments.write(root)
    edit(root / SOURCES / "ps1" / "ps1.ipynb", "SEED = 1", "SEED = 2027")
    assignments.write(root)
    assert "SEED = 2027" in (root / "release" / "ps1.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "old, new", [("YOUR ANSWER HERE", "My evening's work"), ('"cells"', "My evening's work")]
)
def test_work_in_release_is_kept_and_is_not_published(root, capsys, old, new):
    assignments.write(root)
    edit(mine := root / "release" / "ps1.ipynb", old, new)
    before = mine.read_bytes()
    edit(root / SOURCES / "ps1" / "ps1.ipynb", "SEED = 1", "SEED = 2027")
    assignments.write(root)
    assert mine.read_bytes() == before
    assert "release/ps1.ipynb  kept" in capsys.readouterr().out
    published = (root / "_build" / "assignments" / "ps1.ipynb").read_text(encoding="utf-8")
    assert "SEED = 2027" in published and new not in published


@pytest.mark.parametrize(
    "old, new",
    [
        ("BEGIN HIDDEN TESTS", "BEGIN HIDDEN TEST"),
        ("BEGIN HIDDEN TESTS", "BEGN HIDDEN TESTS"),
        ("BEGIN SOLUTION", "begin solution"),
        ("### END SOLUTION", ""),
    ],
)
def test_a_mistyped_delimiter_releases_nothing(root, old, new):
    edit(root / SOURCES / "ps1" / "ps1.ipynb", old, new)
    with pytest.raises(SystemExit, match="ps1.ipynb is not a valid assignment"):
        assignments.write(root)
    assert not (root / "release").exists()


@pytest.mark.parametrize(
    "old, new",
    [
        ('"grade_id": "ps1-personal-data"', '"grade_id": "ps1-data"'),
        ('"grade_id": "ps1-personal-answers"', '"grade_id": "ps1-answers"'),
        ('"grade_id": "ps1-test-personal"', '"grade_id": "ps1-test-own"'),
        ("  # empty in a practice copy", ""),
    ],
)
def test_a_part_of_a_personal_problem_releases_nothing(root, old, new):
    edit(root / SOURCES / "ps1" / "ps1.ipynb", old, new)
    with pytest.raises(SystemExit, match="not a valid assignment: .* NAME-.*personal"):
        assignments.write(root)
    assert not (root / "release").exists()


@pytest.fixture
def losses(monkeypatch):
    """Grade a notebook without its experiments, and return the feedback on each failed test."""
    monkeypatch.setattr(autograding, "Kernel", InProcess)

    def grade(name, notebook):
        notebook.cells = [cell for cell in notebook.cells if "-experiment-" not in grade_id(cell)]
        results = autograding.autograde(notebook, COURSE[name], 600).metadata.result["tests"]
        labels = [grade_id(cell).split("-")[-1] for cell in graded_cells(COURSE[name].source)]
        assert all(test["score"] in (0, test["points"]) for test in results)
        lost = {
            label: test["feedback"] for label, test in zip(labels, results) if not test["score"]
        }
        del lost["personal"]
        return lost

    return grade


@each
def test_the_blank_earns_nothing(name, losses):
    lost = losses(name, copy.deepcopy(COURSE[name].blank))
    assert len(lost) == len(graded_cells(COURSE[name].source)) - 1
    assert not personal.judge(COURSE[name].source, "", personal.read(COURSE[name].blank)).passed
    assert set(lost.values()) == {"needs an answer that has not been written"}


HIDDEN, BORROWED = "fails on other inputs", "the task is to write that yourself"
# The assignment, the right text, the wrong text, the tests lost, and what the first of them says.
MISTAKES = [
    ("ps1", " + on * off * mean**2", "", "sparse mmse", "spread between the two parts"),
    ("ps1", "/ gamma, gamma)", "/ gamma, 1 / gamma)", "rule loop", "variance where a precision"),
    (
        "ps1",
        "np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))",
        "stats.norm.pdf(z) / stats.norm.cdf(z)",
        "tails sparse",
        "NaN or infinity",
    ),
    ("ps1", "/ np.bincount(group))", "/ size)", "rule", HIDDEN),
    (
        "ps1",
        "group = np.arange(len(r)) // size",
        "return vpep.rules.adaptive(prior, cavity, posterior, clip)",
        "rule loop",
        BORROWED,
    ),
    ("ps2", "fresh = np.sqrt(V) *", "fresh = V *", "draw bluff", "times the right variance"),
    ("ps2", "cutoff * sizes.max(initial=0)", "cutoff", "basis", HIDDEN),
    (
        "ps2",
        "(B - conditional_mean(V, Q, B @ Q, P, B.T @ P)[0]) @ v",
        "B @ v",
        "product",
        "before conditioning",
    ),
    (
        "ps2",
        "conditional_mean(V, Q, AQ, P, AtP)[0] @ v",
        "brute_force_law(V, X, AX, U, AtU)[0] @ v",
        "product",
        BORROWED,
    ),
    ("ps3", "np.diag(T**2) + pull.T", "pull.T", "susceptibility", "direct effect"),
    ("ps3", "r_B + (mean - r_B) / (T * pi), pi", "mean, pi", "belief", "not been divided out"),
    (
        "ps3",
        "a = np.zeros(len(S))",
        "from vpep import solve_dyson as mine; d = mine(vpep.Profile(S), gamma, noise); "
        "return d.variance, d.cavity_precision, d.row_response, 9",
        "newton hard belief susceptibility",
        BORROWED,
    ),
    ("ps4", "(gamma * q + A.T @ z)", "(A.T @ z)", "deletion identity", "own term"),
    ("ps4", " - 2 * across", "", "scores", "do not just add"),
    ("ps4", "S / len(S), scaled", "S / S.shape[1], scaled", "kernel", "by M, not by N"),
    ("ps5", "r.T, axis=1), 1 / variance", "r.T, axis=1), variance", "treatment", "variance where"),
    ("ps5", "optimize.nnls(system,", "np.linalg.lstsq(system,", "weights", "not be negative"),
    ("ps5", "tau > cutoff * k[:, t]", "tau > cutoff", "singular", HIDDEN),
    ("ps5", "slice(max(t - window, 0), t)", "slice(t - window, t)", "window", HIDDEN),
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::vpep.ConvergenceWarning")
@pytest.mark.parametrize("name, right, wrong, lost, said", MISTAKES)
def test_a_typical_mistake_loses_its_own_marks_and_is_named(name, right, wrong, lost, said, losses):
    notebook = answered(name)
    (cell,) = (cell for cell in notebook.cells if is_solution(cell) and right in cell.source)
    cell.source = cell.source.replace(right, wrong)
    feedback = losses(name, notebook)
    assert list(feedback) == lost.split(), feedback
    assert said in feedback[lost.split()[0]]


@pytest.mark.parametrize("name", sorted(set(COURSE) - {name for name, *_ in MISTAKES}))
def test_the_grader_accepts_each_solution_that_no_mistake_above_starts_from(name, losses):
    assert losses(name, answered(name)) == {}
