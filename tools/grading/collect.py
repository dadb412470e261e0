"""Find out who handed in what. Files are only ever read."""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.assignments import Assignment

from .cells import answers, grade_id, plain

_LITTER = re.compile(r"\..*|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini")
_COPY = re.compile(r"^Copy of |\s*\(\d+\)$|-Copy\d+$|\s(- )?copy( \d+)?$", re.IGNORECASE)
_CELL_TYPES = {"code": new_code_cell, "markdown": new_markdown_cell, "raw": new_markdown_cell}
_LARGEST = 100e6  # bytes


@dataclass
class Submission:
    """One row of the grades. Without a notebook, `notes` says why."""

    student: str
    assignment: str
    file: str = ""
    notebook: NotebookNode | None = None
    notes: list[str] = field(default_factory=list)


def collect(folder: Path, assignments: dict[str, Assignment]) -> list[Submission]:
    """One submission for each student and each assignment that anybody handed in."""
    students: dict[str, list[Submission]] = {}
    for student, paths in _owners(folder, assignments):
        student = _printable(student)
        found = students.setdefault(student, [])
        found += [_open(student, path, folder, assignments) for path in paths]
    due = sorted({one.assignment for found in students.values() for one in found} - {""})
    submissions = []
    for student, found in sorted(students.items(), key=lambda item: item[0].casefold()):
        strays = [note for one in found if not one.assignment for note in one.notes]
        expected = due or [""]
        if found and not _without_assignment(student, assignments):  # a file that names nobody
            expected = sorted({one.assignment for one in found})
        for name in expected:
            rivals = [one for one in found if name and one.assignment == name]
            chosen = _choose(rivals, folder, assignments[name]) if rivals else None
            chosen = chosen or Submission(student, name, notes=["no notebook was handed in"])
            chosen.notes += strays
            submissions.append(chosen)
    return submissions


def read(path: Path) -> NotebookNode:
    """The text of a notebook's cells, rebuilt so that nothing its editor added can get in the way.

    Raises ValueError with the reason, in words for the student, if that cannot be done.
    """
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST:
            raise ValueError("it is not an ordinary file of under 100 MB")
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be opened ({error.strerror})") from None
    if not data.strip():
        raise ValueError("it is empty")
    if data.startswith(b"PK"):
        raise ValueError("it is an archive, which has to be unpacked first")
    try:
        content = json.loads(data)  # which detects UTF-8, UTF-16 and byte-order marks
    except UnicodeDecodeError:
        raise ValueError("it is not a notebook saved in UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not a notebook, or is damaged or cut short ({error})") from None
    try:
        notebook = new_notebook(cells=[_cell(cell) for cell in content["cells"]])
        stamp = (content.get("metadata") or {}).get("vpep") or {}
        notebook.metadata.vpep = {key: str(value) for key, value in stamp.items()}
    except (AttributeError, KeyError, TypeError):
        raise ValueError("it does not have the cells of a Jupyter notebook") from None
    return notebook


def _cell(cell: dict[str, Any]) -> NotebookNode:
    text = "".join(cell["source"]).replace("\r\n", "\n").encode(errors="replace").decode()
    rebuilt = _CELL_TYPES[cell["cell_type"]](text)
    if name := ((cell.get("metadata") or {}).get("nbgrader") or {}).get("grade_id"):
        rebuilt.metadata.nbgrader = {"grade_id": str(name)}
    if rebuilt.cell_type == "markdown" and isinstance(cell.get("attachments"), dict):
        rebuilt.attachments = cell["attachments"]  # a photograph of a derivation, say
    return rebuilt


def _owners(folder: Path, assignments: dict[str, Assignment]) -> Iterator[tuple[str, list[Path]]]:
    """A folder is a student's, unless it is named after an assignment. So is a loose file."""
    for path in sorted(folder.iterdir()):
        if _LITTER.fullmatch(path.name):
            continue
        if not path.is_dir():
            stem = re.sub(r"\.ipynb.*|\.\w+$", "", path.name, flags=re.IGNORECASE)
            yield _without_assignment(stem, assignments) or stem, [path]
        elif path.name.lower() in assignments:
            yield from _owners(path, assignments)
        else:
            inside = (file for file in sorted(path.rglob("*")) if not file.is_dir())
            parts = {file: file.relative_to(path).parts for file in inside}
            yield (
                path.name,
                [file for file in parts if not any(map(_LITTER.fullmatch, parts[file]))],
            )


def _pattern(name: str) -> str:
    return rf"(?i)(?<![^\W_]){re.escape(name)}(?!\d)"


def _without_assignment(stem: str, assignments: dict[str, Assignment]) -> str:
    stem = _COPY.sub("", stem)
    for name in assignments:
        stem = re.sub(_pattern(name), "", stem)
    return stem.strip(" _-.")


def _printable(name: str) -> str:
    """One spelling for each accent (macOS has its own), and none that cannot be written."""
    name = unicodedata.normalize("NFC", name.encode(errors="backslashreplace").decode())
    return " ".join(name.split()) or "unnamed"


def _open(student: str, path: Path, folder: Path, assignments: dict[str, Assignment]) -> Submission:
    file = path.relative_to(folder).as_posix()
    named = next((name for name in assignments if re.search(_pattern(name), file)), "")
    one = Submission(student, named, file)
    try:
        notebook = read(path)
    except ValueError as reason:
        one.notes.append(f"{file} was not graded: {reason}")
        return one
    if recognised := _recognise(notebook, assignments):
        one.assignment = recognised
        if named and named != recognised:
            one.notes.append(f"{file} holds {recognised}, whatever its name says")
    elif named:
        one.notes.append(f"{file} has none of the cells of {named}, and was graded by its name")
    else:
        one.notes.append(f"{file} was not graded: it is none of the assignments")
        return one
    one.notebook = notebook
    return one


def _recognise(notebook: NotebookNode, assignments: dict[str, Assignment]) -> str:
    """The assignment with the most cells in this notebook, by their labels or their text."""

    def signs(of: NotebookNode) -> set[str]:
        return {sign for cell in of.cells for sign in (grade_id(cell), plain(cell)) if sign}

    shared = {name: len(signs(notebook) & signs(one.blank)) for name, one in assignments.items()}
    best = [name for name in shared if shared[name] == max(shared.values()) > 0]
    return best[0] if len(best) == 1 else ""


def _choose(rivals: list[Submission], folder: Path, assignment: Assignment) -> Submission:
    """Of several files, the one with the most questions answered, and then the newest."""

    def merit(one: Submission) -> tuple[int, float, int]:
        if one.notebook is None:
            return -1, 0, 0
        answered = sum(map(bool, answers(one.notebook, assignment).values()))
        return answered, (folder / one.file).stat().st_mtime, len(one.file)

    chosen = max(rivals, key=merit)
    for other in rivals:
        if other is not chosen:
            passed_over = [f"{other.file} was also handed in, and was not graded"]
            chosen.notes += other.notes if other.notebook is None else passed_over
    return chosen
