"""The personal problems: a right method passes, and a copied or guessed answer does not.

``VPEP_CLASSES=20 pytest -s tests/course/test_personal.py -k classes`` measures over more secrets.
"""

import copy
import os
import unicodedata

import nbformat
import numpy as np
import pytest
from in_process import COURSE, answers, checks, run, solved
from nbformat.v4 import new_code_cell
from nbgrader.utils import compute_checksum

from tools.course import personal
from tools.course.grading.cells import grade_id
from tools.course.personal import Entry

SECRET, OTHER = "a secret for the tests", "another secret for the tests"
each = pytest.mark.parametrize("name", COURSE)


def typed(notebook, student_id, numbers):
    notebook = copy.deepcopy(notebook)
    (cell,) = (cell for cell in notebook.cells if grade_id(cell).endswith("personal-answers"))
    cell.source = (
        f"def student_id():\n    return {student_id!r}\n\n"
        f"def my_answers():\n    'Mine.'\n    return {numbers}\n"
    )
    return notebook


def right_notebook(student_id, secret=SECRET):
    numbers = personal.truth(COURSE["ps0"].source, secret, student_id)
    return typed(personal.issue(COURSE["ps0"].blank, secret), student_id, numbers)


def verdict(notebook, secret=SECRET, **who):
    return personal.judge(COURSE["ps0"].source, secret, personal.read(notebook), **who)


def solve_for(names, method, ids):
    """What each student finds from the data in the notebook, solving each case only once."""
    solve, found, results = run(method, names)["solve"], {}, []
    for student_id in ids:
        names["student_id"] = lambda student_id=student_id: student_id
        numbers = names["case_numbers"](student_id)
        if not found.keys() >= set(numbers):
            for k, case in zip(numbers, names["my_cases"]()):
                found[k] = found[k] if k in found else float(solve(**case))
        results.append(tuple(found[k] for k in numbers))
    return results


@each
@pytest.mark.filterwarnings("ignore::vpep.ConvergenceWarning")
def test_in_whole_classes_the_right_method_passes_and_nothing_else_does(name):
    source, rng = COURSE[name].source, np.random.default_rng(0)
    ids, passes = [f"s{n}" for n in range(100)], {}
    for secret in (f"{SECRET} {n}" for n in range(int(os.environ.get("VPEP_CLASSES", 1)))):
        names = solved(personal.issue(source, secret))
        right = solve_for(names, answers(name).SOLVE, ids)
        tries = {
            "right": right,
            "classmate": right[1:] + right[:1],
            "public": [personal.read(source).answers] * len(ids),
            "own practice": [personal.truth(source, "", one) for one in ids],
            "guess": rng.choice(np.ravel(right), (len(ids), 5)),
            "median": np.full((len(ids), 5), np.median(right)),
            "shortcut": solve_for(names, answers(name).SHORTCUT, ids),
        }
        for way, results in tries.items():
            entries = (Entry(None, one, tuple(numbers)) for one, numbers in zip(ids, results))
            passes.setdefault(way, []).extend(
                personal.judge(source, secret, entry).passed for entry in entries
            )
    print(name, len(passes["right"]), "ids:", {way: sum(one) for way, one in passes.items()})
    assert all(passes.pop("right"))
    assert max(map(np.mean, passes.values())) <= 0.01


@each
def test_alone_a_student_can_solve_the_practice_cases_and_check_them(name):
    source = COURSE[name].source
    (numbers,) = solve_for(solved(source), answers(name).SOLVE, ["Zoë"])
    run(checks(name)["personal"], solved(notebook := typed(source, "Zoë", list(numbers))))
    assert personal.judge(source, "", personal.read(notebook)).passed
    with pytest.raises(AssertionError, match="are wrong"):
        run(checks(name)["personal"], solved(typed(source, "Max", list(numbers))))


@each
def test_the_public_solution_passes_only_without_a_secret(name):
    source = COURSE[name].source
    assert personal.judge(source, "", personal.read(source)).passed
    assert not personal.judge(source, SECRET, personal.read(source)).passed
    assert not personal.judge(source, SECRET, personal.read(personal.issue(source, SECRET))).passed


def test_the_class_notebook_differs_in_one_cell_and_holds_only_the_data():
    blank = COURSE["ps0"].blank
    issued = personal.issue(blank, SECRET)
    nbformat.validate(issued)
    (cell,) = (new for old, new in zip(blank.cells, issued.cells) if old != new)
    assert cell.metadata.nbgrader.checksum == compute_checksum(cell)
    assert SECRET not in nbformat.writes(issued)
    assert set(solved(typed(issued, "a", []))["my_cases"]()[0]) == {"y", "a", "deviation"}
    assert issued == personal.issue(blank, SECRET + "\n") != personal.issue(blank, OTHER)
    assert [c.source for c in personal.without_data(issued).cells] == [
        c.source for c in blank.cells
    ]
    assert personal.issue(blank, "") == blank


def test_a_secret_gives_the_same_answers_in_every_later_version():
    assert personal.fingerprint(SECRET) == "k2a26b933"
    assert personal.truth(COURSE["ps0"].source, SECRET, "ab1234") == pytest.approx(
        [14.867446, 8.717622, 41.364174, -45.004356, 35.645391]
    )


def test_the_self_check_of_a_class_does_not_tell_right_from_wrong(capsys):
    for notebook in (right := right_notebook("ab1"), typed(right, "ab1", [1, 2, 3, 4, 5])):
        run(checks("ps0")["personal"], solved(notebook))
    first, second = capsys.readouterr().out.splitlines()
    assert first == second


@pytest.mark.parametrize(
    "numbers",
    ["list(range(5))", "[1 / 3, 2, 3, 4, 5]", "np.ones(5)", "['1', 2, 3, 4, 5]", "[1, 2]", "None"],
)
def test_the_self_check_refuses_what_grading_cannot_read(numbers):
    notebook = typed(right_notebook("ab1"), "ab1", numbers)
    assert "needs" in verdict(notebook).feedback
    with pytest.raises(AssertionError):
        run(checks("ps0")["personal"], solved(notebook))


@pytest.mark.parametrize("slips, passed", [(0, True), (1, True), (2, False)])
def test_one_slip_is_forgiven(slips, passed):
    numbers = personal.truth(COURSE["ps0"].source, SECRET, "ab1")
    numbers[:slips] = [10**400] * slips
    assert verdict(typed(right_notebook("ab1"), "ab1", numbers)).passed == passed


def test_the_last_definition_counts_among_magics_and_broken_cells():
    notebook = right_notebook("ab1")
    notebook.cells.append(new_code_cell("def my_answers(:"))
    assert verdict(notebook).passed
    notebook.cells.append(new_code_cell("%pwd\ndef my_answers():\n    return [0, 0, 0, 0, 0]"))
    assert "0 right of 5" in verdict(notebook).feedback


@pytest.mark.parametrize(
    "student_id, who, passed",
    [
        (" AB1 ", {"roster_ids": ["ab1"]}, True),
        (1234, {"roster_ids": ["ab1", "1234"]}, True),
        (unicodedata.normalize("NFD", "Zoë"), {"roster_ids": ["ZOË"]}, True),
        ("cd2", {"roster_ids": ["ab1"]}, False),
        ("ab1", {"taken": ["cd2"]}, True),
        ("ab1", {"taken": ["AB1"], "names": ["ab1"]}, True),
        ("ab1", {"taken": ["AB1"], "names": ["cd2"]}, False),
    ],
)
def test_a_classmates_id_does_not_come_with_their_answers(student_id, who, passed):
    found = verdict(right_notebook(student_id), **who)
    assert (found.passed, bool(found.note)) == (passed, not passed)


@pytest.mark.parametrize("issued, graded", [(SECRET, OTHER), (SECRET, ""), ("", SECRET)])
def test_the_instructor_hears_of_a_notebook_from_another_secret(issued, graded):
    found = verdict(right_notebook("ab1", issued), graded)
    assert not found.passed and "was graded with" in found.note


def test_a_notebook_from_before_the_personal_problem_is_recognised():
    notebook = copy.deepcopy(COURSE["ps1"].blank)
    assert personal.read(notebook).present
    notebook.cells = [cell for cell in notebook.cells if "personal" not in grade_id(cell)]
    assert not personal.read(notebook).present and not personal.has_problem(notebook)


def test_a_short_secret_is_refused():
    with pytest.raises(ValueError, match="at least 12 characters"):
        personal.issue(COURSE["ps0"].blank, "password")
