"""Write the students' notebooks into ``release/``: ``python -m tools.assignments``.

A notebook in ``release/`` that someone has worked in is never replaced. Blank copies always go
to ``_build/assignments/``, and those are the ones that the site offers for download.
"""

import argparse
import copy
import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors

ROOT = Path(__file__).resolve().parents[1]
SOURCES = Path("book", "assignments", "source")

# The steps of `nbgrader generate_assignment` that need no database.
_STEPS = (
    preprocessors.CheckCellMetadata,
    preprocessors.LockCells,
    preprocessors.ClearSolutions,
    preprocessors.ClearOutput,
    preprocessors.ClearHiddenTests,
    preprocessors.ClearMarkScheme,
    preprocessors.ComputeChecksums,
)
_DELIMITER = re.compile(r"\b(BEGIN|END)[ _]+(SOLUTION|HIDDEN|MARK)", re.IGNORECASE)


@dataclass(frozen=True)
class Assignment:
    """A source notebook, and cell for cell what the student is given."""

    name: str
    source: NotebookNode
    blank: NotebookNode


def digest(texts: Iterable[str]) -> str:
    """A short name for some text, which starts with a letter so that no spreadsheet alters it."""
    return "v" + hashlib.sha256(json.dumps(list(texts)).encode()).hexdigest()[:12]


def edition(notebook: NotebookNode) -> str:
    """A name for the text of a notebook's cells."""
    return digest(cell.source for cell in notebook.cells)


def load(root: Path = ROOT) -> dict[str, Assignment]:
    """Every assignment under `root`, by name."""
    assignments = {}
    for path in sorted((root / SOURCES).glob("*/*.ipynb")):
        if path.stem == path.parent.name:
            try:
                source = nbformat.read(path, 4)
                assignments[path.stem] = Assignment(path.stem, source, _blank(source, path.stem))
            except Exception as error:  # nbgrader and nbformat raise many kinds
                raise SystemExit(f"{path} is not a valid assignment: {error}") from error
    if not assignments:
        raise SystemExit(f"There is no NAME/NAME.ipynb in {root / SOURCES}.")
    return assignments


def _blank(source: NotebookNode, name: str) -> NotebookNode:
    notebook = copy.deepcopy(source)
    for step in _STEPS:
        notebook, _ = step().preprocess(notebook, {})
    # nbgrader passes over a mistyped delimiter, and would release what it was meant to hide.
    for number, (before, after) in enumerate(zip(source.cells, notebook.cells), 1):
        marks = _DELIMITER.findall(before.source)
        paired = [(end, kind) for _, kind in marks[::2] for end in ("BEGIN", "END")]
        if marks != paired or _DELIMITER.search(after.source):
            raise ValueError(f"cell {number} has a mistyped or unpaired BEGIN or END line")
    notebook.metadata["vpep"] = {"assignment": name, "edition": edition(notebook)}
    return notebook


def _release(assignment: Assignment, path: Path) -> str:
    """Write the blank notebook unless that would lose work, and say what happened."""
    if path.exists():
        try:
            old = nbformat.reads(path.read_text(encoding="utf-8-sig"), 4)
            now, given = edition(old), old.metadata.vpep.edition
        except Exception:  # whatever this file is, it is not ours to replace
            return "kept: it is not a notebook that this command wrote"
        if now == edition(assignment.blank):
            return "up to date"
        if now != given:
            stale = given != edition(assignment.blank)
            return "kept: it has been worked in" + stale * ", but THE ASSIGNMENT HAS CHANGED"
    nbformat.write(assignment.blank, path)
    return "written"


def write(root: Path = ROOT) -> None:
    """Write the blank notebooks for the site and for ``release/``."""
    assignments = load(root)
    blanks, release = root / "_build" / "assignments", root / "release"
    for folder in (blanks, release):
        folder.mkdir(parents=True, exist_ok=True)
    for name, assignment in assignments.items():
        nbformat.write(assignment.blank, blanks / f"{name}.ipynb")
        outcome = _release(assignment, release / f"{name}.ipynb")
        if outcome.startswith("kept"):
            outcome += f". A blank one is _build/assignments/{name}.ipynb"
        print(f"release/{name}.ipynb  {outcome}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    write()
