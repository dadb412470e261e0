"""Every problem rejects plausible wrong answers, and accepts a right one written another way."""

import pytest
from in_process import COURSE, answers, checks, run, solved

PROBLEMS = [(name, label) for name in COURSE for label in checks(name) if label != "personal"]
WRONG = [
    pytest.param(name, label, *edit, id=f"{name}-{label}-{number}")
    for name in COURSE
    for label, edits in answers(name).WRONG.items()
    for number, edit in enumerate(edits)
]
# A mistake of indexing may crash on an edge case. Any other must be caught by an assertion.
CRASHES = {"sizes[0]": IndexError, "Q, AQ, P, AtP = X, AX, U, AtU": (ValueError, ArithmeticError)}


@pytest.mark.parametrize("name, label", PROBLEMS)
def test_a_right_answer_written_another_way_passes(name, label):
    assert len(answers(name).WRONG[label]) >= 3
    names = run(answers(name).OTHER_WAY, solved(COURSE[name].source))
    run(checks(name)[label], names)


@pytest.mark.parametrize("name, label, right, wrong", WRONG)
def test_a_wrong_answer_or_a_forbidden_method_fails(name, label, right, wrong):
    names = solved(COURSE[name].source, right, wrong)
    with pytest.raises(CRASHES.get(wrong, AssertionError)):
        run(checks(name)[label], names)


@pytest.mark.parametrize(
    "call, solves",
    [
        ("np.linalg.solve(H, b)", 1),
        ("np.linalg.pinv(H) @ b", 1),
        ("linalg.solve(H, b, assume_a='pos')", 1),
        ("linalg.lstsq(H, b)", 1),
        ("linalg.lu_solve(linalg.lu_factor(H), b)", 2),
        ("linalg.solve_triangular(linalg.cholesky(H), b)", 2),
        ("sparse.cg(H, b)", 1),
        ("np.linalg.norm(np.linalg.multi_dot([H, H, b])) + linalg.norm(b)", 0),
    ],
)
def test_solves_are_counted_however_they_are_spelt_and_in_a_helper_file_too(call, solves):
    code = f"import numpy as np\nfrom scipy import linalg\nstep = lambda H, b: {call}"
    names = solved(COURSE["ps3"].source)
    helpers = run(code, {"__name__": "helpers", "sparse": names["sparse"]})
    np = names["np"]
    assert names["count_work"](helpers["step"], np.eye(3), np.ones(3))["solves"] == solves
