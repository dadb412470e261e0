"""Find out who handed in what, and which of their files to grade. Files are only ever read."""

import re
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from nbformat import NotebookNode

from tools.course import personal
from tools.course.assignments import Assignment, digest, edition

from .cells import own_cells, plain
from .downloads import Bundle, Download, File, name_pattern, stamped, uploaded_name
from .reading import read, recognise
from .roster import Sender
from .term import Term

UNDECIDED, MODEL = "several attempts", "model solution"
NOTHING = "no notebook was handed in"
_FIXTURES = "/released_course/"  # a clone's filled-in notebooks, which are nobody's work
_IN_A_CLONE = re.compile(r"(?P<root>.*)book/(index\.ipynb|assignments/source/.*)")
_BESIDE = 50e6  # bytes of the student's other files that a notebook runs beside


@dataclass
class Submission:
    """One row of the grades. Without a notebook, `notes` says why."""

    student: str
    assignment: str
    file: str = ""
    notebook: NotebookNode | None = None
    notes: list[str] = field(default_factory=list)
    bundle: Bundle = field(default_factory=lambda: Bundle(Sender("")))
    beside: dict[str, Path] = field(default_factory=dict)
    entry: personal.Entry = personal.Entry(None, None, None)
    work: frozenset[str] = frozenset()  # a digest of each thing that the student wrote
    time: str = ""
    held: str = ""  # why a notebook that can be read is not graded


def collect(
    folder: Path,
    assignments: dict[str, Assignment],
    term: Term | None = None,
    scratch: Path | None = None,
) -> list[Submission]:
    """One submission for each student and each assignment that anybody handed in.

    The files beside a notebook that came in an archive last as long as `scratch` does.
    """
    term = term or Term()
    students: dict[str, list[Submission]] = {}
    bundles: dict[str, list[Bundle]] = {}
    with tempfile.TemporaryDirectory() as spare:
        download = Download(folder, assignments, scratch or Path(spare))
        opened = [(bundle, _opened(bundle, folder, assignments)) for bundle in download.bundles]
    _part_namesakes([one for _, found in opened for one in found if one.assignment])
    for bundle, found in opened:
        student = term.student(bundle.sender)
        bundles.setdefault(student, []).append(bundle)
        students.setdefault(student, []).extend(replace(one, student=student) for one in found)
    handed_in = [one for found in students.values() for one in found if not _spare(one, found)]
    due = sorted({one.assignment for one in handed_in} - {""})
    submissions = []
    for student, found in sorted(students.items(), key=lambda item: item[0].casefold()):
        strays = [note for one in found if not one.assignment for note in one.notes]
        strays[3:] = [f"{len(strays) - 3} more files were not graded"] * (len(strays) > 3)
        nameless = all(bundle.nameless for bundle in bundles[student])
        for name in sorted({one.assignment for one in found}) if nameless else due or [""]:
            rivals = [one for one in found if name and one.assignment == name]
            chosen = _choose(rivals, term.override(student, name).file) if rivals else None
            chosen = chosen or Submission(student, name, "", None, [NOTHING], bundles[student][0])
            chosen.notes += strays
            submissions.append(chosen)
    return submissions


def names_file(chosen: str, file: str) -> bool:
    """Whether an override's `file` is the end of this path, with or without a system's prefix."""
    paths = (file, "/".join(map(uploaded_name, file.split("/"))))
    return bool(chosen) and any(f"/{path}".endswith(f"/{chosen}") for path in paths)


def _part_namesakes(found: list[Submission]) -> None:
    """Moodle's number changes between assignments, so two for one assignment are two people."""
    numbered = [one for one in found if one.bundle.sender.ids and one.bundle.sender.name]
    numbered = [one for one in numbered if one.bundle.sender.label == one.bundle.sender.name]
    numbers: dict[tuple[str, str], set[str]] = {}
    for one in numbered:
        sender = one.bundle.sender
        numbers.setdefault((sender.name, one.assignment), set()).add(sender.ids[0])
    for one in numbered:
        sender = one.bundle.sender
        if len(numbers[sender.name, one.assignment]) > 1:
            sender.label, sender.name = sender.ids[0], ""  # the name no longer says who it is


def _opened(bundle: Bundle, folder: Path, assignments: dict[str, Assignment]) -> list[Submission]:
    """Each file that may be an attempt. Beside a notebook, other files are its helpers."""
    notebooks = [file for file in bundle.files if ".ipynb" in file.path.name.lower()]
    found = [
        _open(Submission("", "", file.shown, bundle=bundle), file, folder, assignments)
        for file in notebooks or bundle.files
        if _FIXTURES not in f"/{file.shown}"
    ]
    for shown, fault in bundle.faults.items():
        note = f"{shown} was not graded: {fault}"
        found.append(Submission("", _named(shown, assignments), shown, None, [note], bundle))
    clones = [_IN_A_CLONE.fullmatch(file.shown) for file in notebooks]
    chapters = tuple({f"{clone['root']}book/" for clone in clones if clone})
    return [one for one in found if one.assignment or not one.file.startswith(chapters)]


def _named(file: str, assignments: dict[str, Assignment]) -> str:
    """The assignment that a path names, nearest its end."""
    for part in reversed(file.split("/")):
        for name in assignments:
            if re.search(name_pattern(name), part):
                return name
    return ""


def _open(
    one: Submission, file: File, folder: Path, assignments: dict[str, Assignment]
) -> Submission:
    one.assignment = named = _named(file.shown, assignments)
    try:
        notebook = read(file.path)
    except ValueError as reason:
        one.notes.append(f"{one.file} was not graded: {reason}")
        return one
    if recognised := recognise(notebook, assignments):
        one.assignment = recognised
        if _named(file.path.name, assignments) not in ("", recognised):
            one.notes.append(f"{one.file} holds {recognised}, whatever its name says")
    elif named and (_named(file.path.name, assignments) or len(one.bundle.files) == 1):
        one.notes.append(f"{one.file} has none of the cells of {named}, and was graded by its name")
    else:
        one.assignment = ""
        one.notes.append(f"{one.file} was not graded: it is none of the assignments")
        return one
    assignment = assignments[one.assignment]
    one.entry, one.notebook = personal.read(notebook), personal.without_data(notebook)
    one.time = one.bundle.time or stamped(file.path)
    one.beside = _beside(file, one)
    if one.notebook.metadata.vpep.get("edition") != edition(one.notebook):
        texts = [plain(cell) for cell in own_cells(one.notebook, assignment)]
        pictures = [str(cell.attachments) for cell in one.notebook.cells if cell.get("attachments")]
        modules = [
            path.read_text("latin-1") for path in one.beside.values() if path.suffix == ".py"
        ]
        one.work = frozenset(digest([text]) for text in texts + pictures + modules * bool(texts))
    code = "\n".join(cell.source for cell in notebook.cells)
    if "BEGIN SOLUTION" in code and "BEGIN HIDDEN TESTS" in code:
        trial = assignment.folder and assignment.folder.parent.resolve() == folder.resolve()
        one.held = "" if trial else MODEL
    return one


def _beside(notebook: File, one: Submission) -> dict[str, Path]:
    """The sender's files in the notebook's folder and below it, code first, within a size."""
    folder, found, size = PurePosixPath(notebook.name).parent, {}, 0
    files = [file for file in one.bundle.files if file.path.is_file()]
    for file in sorted(files, key=lambda f: (f.path.suffix != ".py", f.path.stat().st_size)):
        name = PurePosixPath(file.name)
        if name.is_relative_to(folder) and ".ipynb" not in name.name.lower():
            if (size := size + file.path.stat().st_size) > _BESIDE:
                one.notes.append(f"it ran without {file.shown} and any larger file (over 50 MB)")
                break
            found[name.relative_to(folder).as_posix()] = file.path
    return found


def _spare(one: Submission, found: list[Submission]) -> bool:
    """Whether this is a blank or a model solution that came along with other files."""
    idle = one.notebook is not None and (bool(one.held) or not one.work)
    return idle and sum(other.bundle is one.bundle and bool(other.notebook) for other in found) > 1


def _choose(rivals: list[Submission], wanted: str) -> Submission:
    """The file that the instructor chose, or one that has all the work of the others."""
    faults = [note for one in rivals if one.notebook is None for note in one.notes]
    readable = [one for one in rivals if one.notebook is not None]
    if not readable:
        rivals[0].notes = faults
        return rivals[0]
    models = [one for one in readable if one.held]
    attempts = [one for one in readable if not one.held]
    picked = [one for one in readable if one.file == wanted]
    picked = picked or [one for one in readable if names_file(wanted, one.file)]
    whole = [one for one in attempts if all(other.work <= one.work for other in attempts)]
    if len(picked) == 1:
        chosen = picked[0]
        chosen.held = ""
    elif whole and (whole[0].work or not models):
        chosen = min(whole, key=lambda one: (bool(one.bundle.late), one.time))
    elif attempts and not whole:
        chosen = attempts[0]
        files = ", ".join(one.file for one in attempts if one.work)
        chosen.held, chosen.file, attempts = UNDECIDED, "", []
        chosen.notes = [f"these attempts differ, so name one in overrides.csv: {files}"]
    else:
        chosen = models[0]
    if chosen.held:
        chosen.notebook = None
    for other in attempts:
        if other is not chosen:
            chosen.notes.append(f"{other.file} was also handed in, and was not graded")
    for model in (one for one in models if one.held):
        chosen.notes.append(f"{model.file} was not graded: it is the instructor's own notebook")
    chosen.notes += faults
    return chosen
