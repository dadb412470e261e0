"""Tell a student's cells from those that were given, even if an editor dropped their labels."""

from collections import Counter
from collections.abc import Collection

from nbformat import NotebookNode
from nbgrader.utils import is_grade, is_solution, is_task

from tools.course.assignments import Assignment, edition

_LONG = 400  # characters, beyond which two people do not write the same answer by chance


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
    return [c for c in notebook.cells if is_task(c) or (is_grade(c) and is_solution(c))]


def other_edition(notebook: NotebookNode, assignment: Assignment) -> bool:
    """Whether the notebook was handed out before its source last changed."""
    current = edition(assignment.blank)
    return notebook.metadata.get("vpep", {}).get("edition", current) != current


def own_cells(notebook: NotebookNode, assignment: Assignment) -> list[NotebookNode]:
    """The cells that the student added or changed."""
    given = {"", *map(plain, assignment.blank.cells + tests(assignment.source))}
    own = [cell for cell in notebook.cells if plain(cell) not in given]
    if other_edition(notebook, assignment):  # its read-only cells differ through no one's edit
        fixed = {grade_id(cell) for cell in assignment.blank.cells if not is_solution(cell)} - {""}
        return [cell for cell in own if grade_id(cell) not in fixed]
    return own


def places(notebook: NotebookNode, assignment: Assignment) -> list[int | None]:
    """For each cell, the number of the given cell that it is, or None if it was added."""
    given = assignment.blank.cells
    by_label = {grade_id(cell): k for k, cell in enumerate(given) if grade_id(cell)}
    texts = Counter(map(plain, given))
    by_text = {plain(c): k for k, c in enumerate(given) if plain(c) and texts[plain(c)] == 1}
    # A cell that was changed and lost its label is known by its first line.
    lines = Counter(map(_first_line, given))
    by_line = {_first_line(c): k for k, c in enumerate(given) if lines[_first_line(c)] == 1}
    if any(map(grade_id, notebook.cells)):
        by_line = {}
    found: list[int | None] = []
    for cell in notebook.cells:
        like = by_line.pop(_first_line(cell), None) if _first_line(cell) else None
        found.append(by_label.get(grade_id(cell), by_text.get(plain(cell), like)))
    return found


def _first_line(cell: NotebookNode) -> str:
    """The title or the definition that a cell starts with, if any."""
    line = plain(cell).partition("\n")[0]
    telling = line.startswith(("#", "def ", "class ")) and "YOUR CODE HERE" not in line
    return f"{cell.cell_type}: {line}" * telling


def answers(notebook: NotebookNode, assignment: Assignment) -> dict[str, list[NotebookNode]]:
    """For each answer cell or task, the student's cells that stand in its place or next to it."""
    given = assignment.blank.cells
    own = {id(cell) for cell in own_cells(notebook, assignment)}
    found: dict[str, list[NotebookNode]] = {
        grade_id(cell): [] for cell in given if is_solution(cell) or is_task(cell)
    }
    place = 0
    for cell, known in zip(notebook.cells, places(notebook, assignment)):
        place = place if known is None else known
        if id(cell) not in own:
            continue
        nearby = [slot for slot in given[place : place + 2] if is_solution(slot)][:1]
        asked = [slot for slot in given[: place + 1] if not is_solution(slot)][-1:]
        for slot in [*nearby, *filter(is_task, asked)]:
            found[grade_id(slot)].append(cell)
    return found


def irregularities(
    notebook: NotebookNode, assignment: Assignment, unset: Collection[str] = ()
) -> list[str]:
    """What happened to the given cells, and what grading does about it.

    The cells labelled in `unset` were never in this notebook.
    """
    notes = []
    if other_edition(notebook, assignment):
        notes.append("it was started from another edition of the assignment")
    models = [cell for cell in assignment.source.cells if is_solution(cell)]
    handed_in = set(map(_without_comments, notebook.cells))
    copied = [cell for cell in models if len(_without_comments(cell)) > _LONG]
    if copied := [cell for cell in copied if _without_comments(cell) in handed_in]:
        labels_copied = ", ".join(map(grade_id, copied))
        notes.append(f"the model solution's own words are in: {labels_copied}")
    labels = Counter(filter(None, map(grade_id, notebook.cells)))
    if not labels:
        return [*notes, "its cells have lost their labels, so answers were found by position"]
    code = {grade_id(cell) for cell in assignment.blank.cells if cell.cell_type == "code"}
    slots = {grade_id(cell) for cell in assignment.blank.cells if is_solution(cell)}
    own = own_cells(notebook, assignment)
    findings = {
        "duplicated cells, which ran in their order": {
            label for label in code | slots if labels[label] > 1
        },
        "deleted cells, graded as if they had been left alone": (code | slots) - {*labels, *unset},
        "edited read-only cells, graded with the originals": set(map(grade_id, own)) & code - slots,
        "code in cells that are no longer code cells, and did not run": code
        & {grade_id(cell) for cell in own if cell.cell_type != "code"},
    }
    named = {what: sorted(which - {""}) for what, which in findings.items()}
    return notes + [f"{what}: {', '.join(which)}" for what, which in named.items() if which]


def _without_comments(cell: NotebookNode) -> str:
    lines = (line.strip() for line in cell.source.splitlines())
    return "".join(line for line in lines if not line.startswith("#"))
