"""The personal problem of an assignment: its data for a class, and the judging of typed answers.

An assignment NAME has such a problem if it has these cells:

- ``NAME-personal-case`` defines ``draw_case(rng)``, which returns a dictionary of arrays and one
  hidden number, and ``CASE_TOLERANCE``. It may use ``np`` and ``vpep``, and no other cell.
- ``NAME-personal-data`` holds the class's cases. In the source it is empty, and the notebook then
  draws practice cases, which it can check.
- ``NAME-personal-tools`` defines ``CASE_POOL``, ``CASES_NEEDED`` and ``case_numbers(id)``.
- ``NAME-personal-answers`` is where the student types ``student_id`` and ``my_answers``.
- ``NAME-test-personal`` carries the marks.

With a secret, the pool of cases is drawn from a keyed hash of it. The notebook gets their arrays,
but neither their seeds nor their hidden numbers. A student's id picks a few of them. Answers are
read from the notebook's text, so the secret never goes near a student's code.
"""

import ast
import base64
import copy
import hashlib
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from nbformat import NotebookNode
from nbgrader.utils import compute_checksum

import vpep

SHORTEST_SECRET = 12
NO_DATA = 'CLASS_DATA = ""  # empty in a practice copy'
_DATA = re.compile(r'CLASS_DATA = "[^"\n]*"  # (?:empty in a practice copy|class (\w+))')


@dataclass(frozen=True)
class Entry:
    """What a notebook says about its personal problem."""

    issue: str | None  # the fingerprint of its data: "" for practice, None if it has no data cell
    student_id: str | None  # None unless typed as a constant
    answers: tuple[float, ...] | None  # likewise

    @property
    def present(self) -> bool:
        """Whether the notebook comes from an edition with a personal problem."""
        return self != Entry(None, None, None)


@dataclass(frozen=True)
class Verdict:
    """All of the marks or none, with feedback for the student and any note for the instructor."""

    passed: bool
    feedback: str
    note: str = ""


def is_test(cell: NotebookNode) -> bool:
    """Whether this is the test cell whose marks come from `judge`."""
    return _label(cell).endswith("-test-personal")


def has_problem(source: NotebookNode) -> bool:
    """Whether an assignment has a personal problem."""
    return any(map(is_test, source.cells))


def check_problem(source: NotebookNode) -> None:
    """Raise ValueError if only a part of a personal problem is there."""
    if not any(_label(cell).endswith("-personal-case") or is_test(cell) for cell in source.cells):
        return
    if sum(map(is_test, source.cells)) != 1:
        raise ValueError("A personal problem needs one cell labelled NAME-test-personal.")
    for role in ("case", "tools", "answers"):
        _cell(source, role)
    if _cell(source, "data").source.strip() != NO_DATA:
        raise ValueError(f"The cell NAME-personal-data must read: {NO_DATA}")


def normal(student_id: str) -> str:
    """An id as it is compared: case, outer spaces and the coding of accents do not count."""
    return unicodedata.normalize("NFKC", student_id).strip().casefold()


def check_secret(secret: str) -> None:
    """Refuse a secret that could be found by trying."""
    if len(secret.strip()) < SHORTEST_SECRET:
        raise ValueError(f"The secret needs at least {SHORTEST_SECRET} characters.")


def fingerprint(secret: str) -> str:
    """A public name for a secret, or the empty string for no secret."""
    return "k" + _keyed(secret, "fingerprint").hex()[:8] if secret else ""


def issue(blank: NotebookNode, secret: str) -> NotebookNode:
    """A copy of a blank notebook with the class's cases in it, if there is a secret."""
    notebook = copy.deepcopy(blank)
    if secret and has_problem(blank):
        cases = [data for data, _ in _cases(blank, secret, range(_definitions(blank)["CASE_POOL"]))]
        arrays: dict[str, Any] = {
            name: np.array([case[name] for case in cases], dtype=np.float32) for name in cases[0]
        }
        np.savez_compressed(packed := io.BytesIO(), **arrays)
        text = base64.b64encode(packed.getvalue()).decode()
        cell = _cell(notebook, "data")
        cell.source = f'CLASS_DATA = "{text}"  # class {fingerprint(secret)}'
        cell.metadata.jupyter = {"source_hidden": True}
        cell.metadata.nbgrader.checksum = compute_checksum(cell)
    return notebook


def without_data(notebook: NotebookNode) -> NotebookNode:
    """A copy whose data cell reads as in the source, so that it does not count as edited."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        cell.source = _DATA.sub(NO_DATA, cell.source)
    return notebook


def read(notebook: NotebookNode) -> Entry:
    """The id and the answers typed into a notebook. Nothing in it is run."""
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    issues = [name for text in code for name in _DATA.findall(text)]
    student_id, answers = _returned(code, "student_id"), _returned(code, "my_answers")
    return Entry(
        max(issues, default=None),
        normal(str(student_id)) or None if type(student_id) in (str, int) else None,
        _numbers(answers),
    )


def truth(source: NotebookNode, secret: str, student_id: str) -> list[float]:
    """The hidden numbers of one student's cases."""
    numbers = _definitions(source)["case_numbers"](student_id)
    return [float(case[1]) for case in _cases(source, secret, numbers)]


def judge(
    source: NotebookNode,
    secret: str,
    entry: Entry,
    *,
    roster_ids: Collection[str] = (),
    names: Collection[str] = (),
    taken: Collection[str] = (),
) -> Verdict:
    """Mark one student's personal problem.

    With a secret, the typed id must be the student's own. That means one of `roster_ids` or
    `names` (what the download calls them), if they are on a roster. Otherwise any id will do that
    is among their `names`, or is not `taken` (typed by, or belonging to, another student).
    """
    if entry.issue not in (None, fingerprint(secret)):
        held = f"the data of class {entry.issue}" if entry.issue else "practice data"
        given = f"the secret of class {fingerprint(secret)}" if secret else "no secret"
        note = f"the personal problem has {held}, but was graded with {given}"
        return Verdict(False, "was done in a notebook with other data than the class's", note)
    if entry.student_id is None or entry.answers is None:
        return Verdict(False, "needs student_id and my_answers to return values that you typed")
    if secret and entry.student_id not in map(normal, [*roster_ids, *names]):
        if roster_ids or entry.student_id in map(normal, taken):
            why = "is not theirs on the roster" if roster_ids else "another student has too"
            note = f"the personal problem was done for the id {entry.student_id!r}, which {why}"
            return Verdict(False, "was done for an id that could not be confirmed as yours", note)
    given_names, hidden = _definitions(source), truth(source, secret, entry.student_id)
    if len(entry.answers) != len(hidden):
        return Verdict(False, f"needs {len(hidden)} numbers, but has {len(entry.answers)}")
    right = sum(abs(a - b) <= given_names["CASE_TOLERANCE"] for a, b in zip(entry.answers, hidden))
    if right < given_names["CASES_NEEDED"]:
        return Verdict(False, f"has {right} right of {len(hidden)}, for the id that you gave")
    return Verdict(True, "passed")


def _label(cell: NotebookNode) -> str:
    return cell["metadata"].get("nbgrader", {}).get("grade_id", "")


def _cell(notebook: NotebookNode, role: str) -> NotebookNode:
    ending = f"-personal-{role}"
    found = [cell for cell in notebook.cells if _label(cell).endswith(ending)]
    if len(found) != 1:
        raise ValueError(f"A personal problem needs one cell labelled NAME-personal-{role}.")
    return found[0]


def _definitions(source: NotebookNode) -> dict[str, Any]:
    return _run(_cell(source, "case").source + "\n" + _cell(source, "tools").source)


@cache
def _run(code: str) -> dict[str, Any]:
    names = {"np": np, "vpep": vpep}
    exec(code, names)  # the instructor's own cells, never a submission's
    return names


def _cases(source: NotebookNode, secret: str, numbers: Iterable[int]) -> list[tuple[dict, float]]:
    draw_case, label = _definitions(source)["draw_case"], _label(_cell(source, "case"))
    return [_draw(draw_case, label, secret, number) for number in numbers]


@cache
def _draw(draw_case: Callable, label: str, secret: str, number: int) -> Any:
    # RandomState's streams are frozen, so NumPy may be upgraded between release and grading.
    seed = np.frombuffer(_keyed(secret, f"{label} {number}"), "<u4") if secret else number
    return draw_case(np.random.RandomState(seed))


def _keyed(secret: str, message: str) -> bytes:
    return hashlib.blake2s(message.encode(), key=_key(secret)).digest()


@cache
def _key(secret: str) -> bytes:
    check_secret(secret)
    return hashlib.pbkdf2_hmac("sha256", secret.strip().encode(), b"vpep", 200_000)


def _returned(cells: list[str], name: str) -> object:
    """The constant that the last definition of a function returns, or None."""
    value = None
    for text in (text for text in cells if name in text):
        try:
            statements = ast.parse(re.sub(r"(?m)^[%!].*", "", text)).body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        for function in statements:
            if isinstance(function, ast.FunctionDef) and function.name == name:
                returns = [line.value for line in function.body if isinstance(line, ast.Return)]
                try:
                    value = ast.literal_eval(returns[0]) if returns and returns[0] else None
                except (ValueError, TypeError, RecursionError):
                    value = None
    return value


def _numbers(values: object) -> tuple[float, ...] | None:
    if not isinstance(values, list | tuple) or {type(value) for value in values} - {int, float}:
        return None
    return tuple(float(value) if abs(value) < 1e300 else math.inf for value in values)
