"""Run one submission against the tests of its assignment."""

import copy
from contextlib import closing

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from nbgrader.utils import determine_grade, is_locked, is_solution

from tools.assignments import Assignment

from .cells import answers, grade_id, own_cells, points, tests, written
from .kernel import CRASHED, TIMED_OUT, Kernel, error


def autograde(notebook: NotebookNode, assignment: Assignment, timeout: int) -> NotebookNode:
    """The notebook for the marker: the student's, with outputs and with the marking guides.

    Its ``metadata.result`` holds ``notes``, and ``tests`` with the title, score, points and
    feedback of each. The given code runs first, then every cell that the student wrote, then the
    read-only code again, and last the source's tests. So no marks depend on the given cells
    having survived.
    """
    notebook = copy.deepcopy(notebook)
    checks = tests(assignment.blank)
    given = [c for c in assignment.blank.cells if c.cell_type == "code" and c not in checks]
    own = [cell for cell in own_cells(notebook, assignment) if cell.cell_type == "code"]
    notes = [] if own else ["no code was written in it"]
    with closing(Kernel(timeout)) as kernel:
        for cell in given:
            name, message = error(kernel.run(cell.source))
            if name and not is_solution(cell):
                raise RuntimeError(f"the given cell {grade_id(cell)} raised {name}: {message}")
        for cell in own:
            cell.outputs = kernel.run(cell.source).outputs
            if error(cell)[0]:
                place = grade_id(cell) or f"number {notebook.cells.index(cell) + 1}"
                notes.append(f"cell {place} {_explain(cell, timeout)}")
        for cell in filter(is_locked, given):
            kernel.run(cell.source)
        results = []
        for full, visible in zip(tests(assignment.source), checks):
            score, feedback, stopped = _mark(full, visible, kernel, timeout)
            title = visible.source.partition("\n")[0].lstrip("# ")
            results.append(dict(title=title, score=score, points=points(full), feedback=feedback))
            notes += [f"test {grade_id(full)} {feedback}"] * stopped
    _add_guides(notebook, assignment)
    notebook.metadata.kernelspec = assignment.blank.metadata.kernelspec
    notebook.metadata.result = {"tests": results, "notes": notes}
    return notebook


def _mark(
    full: NotebookNode, visible: NotebookNode, kernel: Kernel, timeout: int
) -> tuple[float, str, bool]:
    """The score, the feedback, and whether the test had to be stopped.

    No message from the hidden tests is passed on, since it could show their inputs.
    """
    ran = kernel.run(full.source, remember=False)
    ran.metadata = full.metadata
    # To nbgrader anything on stderr is a failure, but a warning should not cost marks.
    ran.outputs = [output for output in ran.outputs if output.output_type != "stream"]
    score, _ = determine_grade(ran)
    if not error(ran)[0]:
        return score, "passed", False
    if error(ran)[0] in (TIMED_OUT, CRASHED):
        return score, _explain(ran, timeout), True
    ran = kernel.run(visible.source, remember=False)
    if error(ran)[0]:
        return score, _explain(ran, timeout), False
    return score, "passes the self-check but fails on other inputs that the question allows", False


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
