"""What a source notebook may hold. Whatever would be marked wrongly is refused."""

import re
from pathlib import Path

from nbformat import NotebookNode
from nbgrader.utils import is_grade, is_solution, is_task

from .archives import LITTER


def check_cells(source: NotebookNode) -> None:
    """Raise ValueError for a cell that would give marks for nothing, or lose them."""
    for number, cell in enumerate(source.cells, 1):
        about = cell.metadata.get("nbgrader", {})
        if is_task(cell) and not (about.get("grade_id") and "points" in about):
            raise ValueError(f"cell {number} is a task without a grade_id or points")
        if cell.cell_type != "code":
            continue
        if re.search(r"(?m)^\s*#.*AUTOTEST", cell.source):
            raise ValueError(f"cell {number} has AUTOTEST lines; write those tests as assertions")
        if (
            is_grade(cell)
            and not is_solution(cell)
            and not re.search(r"(?m)^\s*[^#\s]", cell.source)
        ):
            raise ValueError(f"cell {number} is a test without any code")


def check_labels(sources: dict[str, NotebookNode]) -> None:
    """Raise ValueError if two assignments share the label of a cell that is answered or marked."""
    owners: dict[str, str] = {}
    for name, source in sources.items():
        for cell in source.cells:
            if is_grade(cell) or is_solution(cell) or is_task(cell):
                label = cell.metadata.nbgrader.grade_id
                if owners.setdefault(label, name) != name:
                    raise ValueError(
                        f"{owners[label]} and {name} both use the grade_id {label!r}, which would "
                        f"mix their marks. Rename one, say to '{name}-{label}'."
                    )


def data_files(folder: Path) -> dict[str, Path]:
    """The files that go with an assignment's notebook, by their paths in its folder."""
    files = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if not path.is_file() or any(map(LITTER.fullmatch, name.parts)):
            continue
        if path.suffix != ".ipynb":
            files[name.as_posix()] = path
        elif name != Path(f"{folder.name}.ipynb") and b'"grade_id"' in path.read_bytes():
            raise ValueError(f"{name} would not be marked; each notebook needs its own NAME folder")
    return files
