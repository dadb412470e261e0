"""Run one submission against the tests of its assignment."""

import ast
import copy
import re
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from nbgrader.utils import determine_grade, is_solution

from tools.course import personal
from tools.course.assignments import Assignment

from .cells import answers, grade_id, own_cells, points, tests, written
from .kernel import CRASHED, TIMED_OUT, Kernel, error
from .order import running_order

# A test finds the functions and modules that the given cells defined, whatever has been done to
# their names since. Afterwards the student's cells find their own again.
_KEEP = (
    "globals().setdefault('__given__', {}).update(i for i in [*globals().items()] if i[0] in %r)"
)
_RESTORE = """
__given__ = globals().get('__given__', {})
__own__ = {k: v for k, v in globals().items() if k in __given__}
globals().update(__given__)
"""
_GIVE_BACK = "globals().update(globals().get('__own__', {}))"
_PARTLY = {False: "earns none of its marks", True: "earns part of its marks"}
_PYTHON = {"name": "python3", "display_name": "Python 3", "language": "python"}
_NOT_THE_STUDENTS = ("ModuleNotFoundError", "FileNotFoundError")


def autograde(
    notebook: NotebookNode,
    assignment: Assignment,
    timeout: int,
    beside: Mapping[str, Path] | None = None,
) -> NotebookNode:
    """The notebook for the marker: the student's, with outputs and with the marking guides.

    Its ``metadata.result`` holds ``notes``, and ``tests`` with the label, title, score, points and
    feedback of each. The notebook runs from top to bottom, as in nbgrader, with the source's text
    in each given cell and with any deleted one put back. The files in `beside` are in its folder.
    A personal problem scores nothing here: it is judged later, away from the student's code.
    """
    notebook = copy.deepcopy(notebook)
    visible = {grade_id(cell): cell for cell in tests(assignment.blank)}
    full = {grade_id(cell): cell for cell in tests(assignment.source)}
    own = [cell for cell in own_cells(notebook, assignment) if cell.cell_type == "code"]
    notes = [] if own else ["no code was written in it"]
    to_write = {name for c in assignment.source.cells if is_solution(c) for name in _defined(c)}
    outcomes, untouched = {}, True
    failed: set[str] = set()  # the functions that a test has tried without full marks
    with closing(Kernel(timeout)) as kernel:
        kernel.files = {**(beside or {}), **assignment.files}
        for cell, is_own in running_order(notebook, assignment):
            label = grade_id(cell)
            if is_own:
                cell.outputs = kernel.run(cell.source).outputs
                if error(cell)[0]:
                    place = label or f"number {notebook.cells.index(cell) + 1}"
                    notes.append(f"cell {place} {_explain(cell, timeout)}")
                for name in sorted(failed & _defined(cell)):
                    notes.append(f"{name} is defined again below its test, too late to count")
                    failed.remove(name)
            elif personal.is_test(cell):
                outcomes[label] = 0.0, "has not been judged"
            elif label in full:
                kernel.run(_RESTORE, remember=False)
                score, feedback, stopped = _mark(full[label], cell, kernel, timeout)
                kernel.run(_GIVE_BACK, remember=False)
                outcomes[label] = score, feedback
                notes += [f"test {label} {feedback}"] * stopped
                if score < points(full[label]):
                    failed |= to_write & set(re.findall(r"\w+", full[label].source))
            elif is_solution(cell):
                kernel.run(cell.source)
            else:
                name, message = error(ran := kernel.run(cell.source))
                if name and (untouched or name in _NOT_THE_STUDENTS):
                    raise RuntimeError(f"the given cell {label} raised {name}: {message}")
                notes += [f"the given cell {label} {_explain(ran, timeout)}"] * bool(name)
                if names := _defined(cell) - to_write:
                    kernel.run(_KEEP % names)
            untouched = untouched and not (is_own or is_solution(cell))
    results = [
        {
            "label": label,
            "title": visible[label].source.partition("\n")[0].lstrip("# "),
            "score": outcomes[label][0],
            "points": points(cell),
            "feedback": outcomes[label][1],
        }
        for label, cell in full.items()
    ]
    _add_guides(notebook, assignment)
    notebook.metadata.kernelspec = assignment.blank.metadata.get("kernelspec", _PYTHON)
    notebook.metadata.result = {"tests": results, "notes": notes}
    return notebook


def _defined(cell: NotebookNode) -> set[str]:
    """The functions, classes and imports at the top level of a cell."""
    try:
        statements = ast.parse(re.sub(r"(?m)^[%!].*", "", cell.source)).body
    except SyntaxError:
        return set()
    names = {one.name for one in statements if isinstance(one, ast.FunctionDef | ast.ClassDef)}
    imports = [one for one in statements if isinstance(one, ast.Import | ast.ImportFrom)]
    return names | {(to.asname or to.name).partition(".")[0] for one in imports for to in one.names}


def _mark(
    full: NotebookNode, visible: NotebookNode, kernel: Kernel, timeout: int
) -> tuple[float, str, bool]:
    """The score, the feedback, and whether the test had to be stopped.

    No message from the hidden tests is passed on, since it could show their inputs.
    """
    ran = kernel.run(full.source, remember=False)
    ran.metadata = full.metadata
    if not error(ran)[0]:
        score = credit(ran)
        return score, "passed" if score == points(full) else _PARTLY[score > 0], False
    if error(ran)[0] in (TIMED_OUT, CRASHED):
        return 0.0, _explain(ran, timeout), True
    ran = kernel.run(visible.source, remember=False)
    if error(ran)[0]:
        return 0.0, _explain(ran, timeout), False
    return 0.0, "passes the self-check but fails on other inputs that the question allows", False


def credit(ran: NotebookNode) -> float:
    """nbgrader's score: all the points, or the number that the test ends with."""
    # To nbgrader anything on stderr is a failure, but a warning should not cost marks.
    ran.outputs = [output for output in ran.outputs if output.output_type == "execute_result"]
    for output in ran.outputs:
        # It would give full marks for np.float64(0.5), for False, and for a negative number.
        text = re.sub(r"^(?:np\.\w+|array)\((.*)\)$", r"\1", output.data.get("text/plain", "?"))
        output.data["text/plain"] = text = "0" if text in ("False", "np.False_") else text
        if re.fullmatch(r"-[\d.e+-]*[1-9][\d.e+-]*|nan|-inf", text):
            raise ValueError(f"the test {grade_id(ran)} gave {text} marks")
    return abs(determine_grade(ran)[0])


def _explain(cell: NotebookNode, timeout: int) -> str:
    name, message = error(cell)
    message = " ".join(message.split())[:400]
    return {
        TIMED_OUT: f"was stopped after {timeout} s (an endless loop, or very slow code)",
        CRASHED: "crashed the kernel",
        "NotImplementedError": "needs an answer that has not been written",
        "AssertionError": f"fails a check: {message}",
    }.get(name, f"raised {name}: {message}")


def _add_guides(notebook: NotebookNode, assignment: Assignment) -> None:
    """Put each marking guide under its answer, or at the end if no answer was found."""
    found = answers(notebook, assignment)
    for question in written(assignment.source):
        label, text = grade_id(question), question.source
        text = text if question.cell_type == "markdown" else f"```python\n{text}\n```"
        heading = f"---\n**For the marker: {label}, out of {points(question):g}**"
        place = notebook.cells.index(found[label][-1]) + 1 if found[label] else len(notebook.cells)
        notebook.cells.insert(place, new_markdown_cell(f"{heading}\n\n{text}\n\n---"))
