"""Tell a student's cells from those that were given, even if an editor dropped their labels."""

from collections import Counter

from nbformat import NotebookNode
from nbgrader.utils import is_grade, is_solution

from tools.assignments import Assignment, edition


def grade_id(cell: NotebookNode) -> str:
    """nbgrader's label for a cell, or the empty string."""
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")


def points(cell: NotebookNode) -> float:
    """What a graded cell is worth."""
    return float(cell.metadata.nbgrader.points)


def plain(cell: NotebookNode) -> str:
    """A cell's text without the white space that editors add and remove."""
    return "\n".join(line.rstrip() for line in cell.source.strip().splitlines())


def tests(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that are marked by running them."""
    graded = (cell for cell in notebook.cells if is_grade(cell))
    return [cell for cell in graded if cell.cell_type == "code" and not is_solution(cell)]


def written(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that a person marks."""
    return [cell for cell in notebook.cells if is_grade(cell) and is_solution(cell)]


def own_cells(notebook: NotebookNode, assignment: Assignment) -> list[NotebookNode]:
    """The cells that the student added or changed."""
    given = {"", *map(plain, assignment.blank.cells + tests(assignment.source))}
    return [cell for cell in notebook.cells if plain(cell) not in given]


def answers(notebook: NotebookNode, assignment: Assignment) -> dict[str, list[NotebookNode]]:
    """For each answer cell, the student's cells that stand in its place or next to it."""
    given = assignment.blank.cells
    by_label = {grade_id(cell): k for k, cell in enumerate(given) if grade_id(cell)}
    by_text = {plain(cell): k for k, cell in enumerate(given) if not is_solution(cell)}
    own = {id(cell) for cell in own_cells(notebook, assignment)}
    found: dict[str, list[NotebookNode]] = {grade_id(c): [] for c in given if is_solution(c)}
    place = 0
    for cell in notebook.cells:
        place = by_label.get(grade_id(cell), by_text.get(plain(cell), place))
        nearby = [grade_id(slot) for slot in given[place : place + 2] if is_solution(slot)]
        if nearby and id(cell) in own:
            found[nearby[0]].append(cell)
    return found


def irregularities(notebook: NotebookNode, assignment: Assignment) -> list[str]:
    """What happened to the given cells, and what grading does about it."""
    notes = []
    current = edition(assignment.blank)
    if notebook.metadata.vpep.get("edition", current) != current:
        notes.append("it was started from another edition of the assignment")
    labels = Counter(filter(None, map(grade_id, notebook.cells)))
    if not labels:
        return [*notes, "its cells have lost their labels, so answers were found by position"]
    code = {grade_id(cell) for cell in assignment.blank.cells if cell.cell_type == "code"}
    slots = {grade_id(cell) for cell in assignment.blank.cells if is_solution(cell)}
    own = own_cells(notebook, assignment)
    findings = {
        "duplicated cells, of which the last definition counts": {
            label for label in code | slots if labels[label] > 1
        },
        "deleted cells, graded as if they had been left alone": (code | slots) - labels.keys(),
        "edited read-only cells, graded with the originals": set(map(grade_id, own)) & code - slots,
        "code in cells that are no longer code cells, and did not run": code
        & {grade_id(cell) for cell in own if cell.cell_type != "code"},
    }
    named = {what: sorted(which - {""}) for what, which in findings.items()}
    return notes + [f"{what}: {', '.join(which)}" for what, which in named.items() if which]
