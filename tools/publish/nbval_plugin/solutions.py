"""What an assignment's solution must do beyond running: earn every mark, and draw its figures."""

from pathlib import Path

from nbformat import NotebookNode

ASSIGNMENTS = Path("book", "assignments")


def is_solution(path: Path, root: Path) -> bool:
    """Whether `path` is the source of one of the assignments of the book at `root`."""
    return path == root / ASSIGNMENTS / "source" / path.stem / path.name


def shortfalls(cell: NotebookNode) -> list[str]:
    """What is wrong with a solution's cell, which has run without an error."""
    labels = cell.metadata.get("nbgrader", {})
    kinds = {output.output_type for output in cell.outputs}
    if "-experiment-" in labels.get("grade_id", "") and "display_data" not in kinds:
        return ["is an experiment, but shows no figure or table"]
    is_test = labels.get("grade") and not labels.get("solution")
    if is_test and "execute_result" in kinds:  # a test may end with the marks that it gives
        from tools.course.grading.autograde import credit  # slow to import, and seldom needed

        marks = credit(cell)
        if marks < labels["points"]:
            return [f"gives the solution {marks:g} of its {labels['points']:g} marks"]
    return []
