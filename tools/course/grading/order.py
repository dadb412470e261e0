"""The order in which a submission's cells and the given ones are run."""

from nbformat import NotebookNode
from nbgrader.utils import is_solution

from tools.course.assignments import Assignment

from .cells import answers, grade_id, own_cells, places, tests


def running_order(
    notebook: NotebookNode, assignment: Assignment
) -> list[tuple[NotebookNode, bool]]:
    """Each code cell to run, and whether it is the student's own.

    A given cell runs where it stands, after any edited copy of it. A duplicated test runs once, at
    the last copy before the next problem's test. A deleted cell is put back between its neighbours
    in the source. An empty answer cell never replaces a written one.
    """
    given, found = assignment.blank.cells, answers(notebook, assignment)
    own = {id(cell) for cell in own_cells(notebook, assignment) if cell.cell_type == "code"}
    known = places(notebook, assignment)
    checks = {k for k, cell in enumerate(given) if cell in tests(assignment.blank)}
    stands: dict[int, int] = {}  # for a given cell, the position of the copy that counts
    latest = None
    for position, k in enumerate(known):
        if k is not None and (k not in stands or k == latest):
            stands[k] = position
        latest = k if k in checks else latest
    steps = [((p, -1, 1), cell, True) for p, cell in enumerate(notebook.cells) if id(cell) in own]
    for k, cell in enumerate(given):
        written = [one for one in found.get(grade_id(cell), []) if id(one) in own]
        if cell.cell_type != "code" or (is_solution(cell) and written):
            continue
        if k in stands:
            steps.append(((stands[k], -1, 2), cell, False))
        elif k in checks or is_solution(cell):
            later = [position for j, position in stands.items() if j > k]
            steps.append(((min(later, default=len(known)), -2, k), cell, False))
        else:  # imports and tools, which the student's next cell may need
            earlier = [position for j, position in stands.items() if j < k]
            steps.append(((max(earlier, default=-1), 0, k), cell, False))
    return [(cell, is_own) for _, cell, is_own in sorted(steps, key=lambda step: step[0])]
