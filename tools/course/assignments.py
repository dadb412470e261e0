"""Write the students' notebooks into ``release/``: ``python -m tools.course.assignments``.

A notebook in ``release/`` that someone has worked in is never replaced. Blank copies always go
to ``_build/assignments/``, and those are the ones that the site offers for download. Only the
notebooks in ``release/`` get a class's data for the personal problems, drawn from ``secret.txt``.
"""

import argparse
import copy
import hashlib
import json
import re
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors

from tools import ROOT
from tools.course import personal
from tools.course.grading import authoring
from tools.course.grading.secret import SECRET, create_secret, read_secrets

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
    folder: Path | None = None
    files: dict[str, Path] = field(default_factory=dict)  # what is handed out with it


def digest(texts: Iterable[str]) -> str:
    """A short name for some text, which starts with a letter so that no spreadsheet alters it."""
    return "v" + hashlib.sha256(json.dumps(list(texts)).encode()).hexdigest()[:12]


def edition(notebook: NotebookNode) -> str:
    """A name for the text of a notebook's cells."""
    return digest(cell.source for cell in notebook.cells)


def load(root: Path = ROOT) -> dict[str, Assignment]:
    """Every assignment under `root`, by name."""
    assignments = {}
    for folder in sorted((root / SOURCES).glob("[!.]*/")):
        path = folder / f"{folder.name}.ipynb"
        try:
            files = authoring.data_files(folder)
            if path.exists():
                source = nbformat.read(path, 4)
                blank = _blank(source, path.stem)
                assignments[path.stem] = Assignment(path.stem, source, blank, folder, files)
        except Exception as error:  # nbgrader and nbformat raise many kinds
            raise SystemExit(f"{path} is not a valid assignment: {error}") from error
    if not assignments:
        raise SystemExit(f"There is no NAME/NAME.ipynb in {root / SOURCES}.")
    try:
        authoring.check_labels({name: one.source for name, one in assignments.items()})
    except ValueError as error:
        raise SystemExit(str(error)) from None
    return assignments


def _blank(source: NotebookNode, name: str) -> NotebookNode:
    authoring.check_cells(source)
    personal.check_problem(source)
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
    if personal.has_problem(source):  # so that deleting the problem does not lower the maximum
        notebook.metadata.vpep["personal"] = True
    return notebook


def _release(assignment: Assignment, path: Path, secret: str) -> str:
    """Write the blank notebook unless that would lose work, and say what happened."""
    issue = personal.fingerprint(secret) if personal.has_problem(assignment.source) else None
    if path.exists():
        try:
            old = nbformat.reads(path.read_text(encoding="utf-8-sig"), 4)
            now, given = edition(personal.without_data(old)), old.metadata.vpep.edition
            held = personal.read(old).issue
        except Exception:  # whatever this file is, it is not ours to replace
            return "kept: it is not a notebook that this command wrote"
        if held and not secret:  # a student's copy from the instructor, say
            return f"kept: it has a class's data, and there is no {SECRET}"
        if now == edition(assignment.blank) and held == issue:
            return "up to date"
        if now != given:
            stale = given != edition(assignment.blank) or held != issue
            return "kept: it has been worked in" + stale * ", but THE ASSIGNMENT HAS CHANGED"
    nbformat.write(personal.issue(assignment.blank, secret), path)
    return "written"


def _data(assignments: dict[str, Assignment]) -> dict[str, Path]:
    """The files of all the assignments, which share one folder once they are released."""
    files: dict[str, Path] = {}
    for name, path in (item for one in assignments.values() for item in one.files.items()):
        if files.setdefault(name, path).read_bytes() != path.read_bytes():
            raise SystemExit(f"{files[name]} and {path} would both be release/{name}; rename one.")
    return files


def _release_file(source: Path, blank: Path, released: Path) -> str:
    """Copy a data file, unless the released one differs from what was last put there."""
    ours = [path.read_bytes() for path in (source, blank) if path.exists()]
    changed = released.exists() and released.read_bytes() not in ours
    for path in [blank] if changed else [blank, released]:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, path)
    return "kept: it differs from the source's" if changed else "copied: hand it out too"


def write(root: Path = ROOT) -> None:
    """Write the blank notebooks and their data files, for the site and for ``release/``."""
    assignments = load(root)
    files, secret = _data(assignments), ["", *read_secrets(root / SECRET)][-1]
    blanks, release = root / "_build" / "assignments", root / "release"
    for folder in (blanks, release):
        folder.mkdir(parents=True, exist_ok=True)
    for name, assignment in assignments.items():
        nbformat.write(assignment.blank, blanks / f"{name}.ipynb")
        outcome = _release(assignment, release / f"{name}.ipynb", secret)
        if outcome.startswith("kept") and secret:
            outcome += ". Move it away to get a blank one with the class's data"
        elif outcome.startswith("kept"):
            outcome += f". A blank one is _build/assignments/{name}.ipynb"
        print(f"release/{name}.ipynb  {outcome}")
    for name, path in files.items():
        print(f"release/{name}  {_release_file(path, blanks / name, release / name)}")
    if any(personal.has_problem(one.source) for one in assignments.values()):
        data = f"the data of class {personal.fingerprint(secret)}" if secret else "practice data"
        print(f"The personal problems have {data}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--new-secret", action="store_true", help=f"first create {SECRET}")
    if parser.parse_args().new_secret:
        create_secret(ROOT / SECRET)
    write()
