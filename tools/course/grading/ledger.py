"""What has been graded into one folder of results, kept after the downloads are gone."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from tools.course.assignments import Assignment

from .cells import grade_id, points, written
from .downloads import system_sender
from .roster import Sender, same_id
from .sheets import Key, Marks
from .tables import number, read_table, replace
from .term import Term

FORMAT = 2  # format 1 had only grades.csv and marks.csv
MISSING, UNREADABLE, FAILED = "missing", "unreadable", "not graded"


@dataclass
class Record:
    """One student's assignment, as it was run. Without `tests`, `status` says why."""

    student: str
    assignment: str
    sender: Sender
    file: str = ""
    status: str = ""
    notes: list[str] = field(default_factory=list)
    tests: list[dict[str, Any]] | None = None
    questions: dict[str, dict[str, Any]] = field(default_factory=dict)  # points, answer, version
    entry: dict[str, Any] | None = None  # what was typed into the personal problem, if it was set
    work: str = ""  # a digest of what the student wrote
    history: str = ""  # what this record replaced
    time: str = ""
    late: bool | None = None
    nameless: bool = False

    @property
    def automatic(self) -> float:
        """The marks from the tests that were run."""
        return sum(test["score"] for test in self.tests or [])


class Ledger:
    """The records and the written marks in a folder, under the names that the roster now gives."""

    def __init__(self, folder: Path, assignments: dict[str, Assignment], term: Term) -> None:
        self.folder, self.marks = folder, Marks(folder)
        self.records: dict[Key, Record] = {}
        self.renamed: list[tuple[str, str, str]] = []  # from whom, to whom, and the assignment
        stored = _stored(folder, assignments)
        self._mend_names(stored)
        moves: dict[Key, str] = {}
        for record in sorted(stored, key=lambda one: (one.tests is None, not one.file)):
            student = term.student(record.sender)
            if (student, record.assignment) in self.records:
                if record.tests is None:
                    continue
                other = f"{record.sender.label} ({record.file})"  # two attempts under two names
                note = f"{other} may be the same student; override the total to count that"
                first = self.records[student, record.assignment]
                first.notes += [note] * (note not in first.notes)
                student = other
            if student != record.student:
                self.renamed.append((record.student, student, record.assignment))
                moves |= {(record.student, label): student for label in record.questions}
            record.student = student
            self.records[student, record.assignment] = record
        self.marks.move(moves)

    def update(self, records: list[Record]) -> None:
        """Take in a download. What it does not hold again is kept."""
        before = self.records
        moves: dict[Key, str] = {}
        present = {record.student for record in records}
        earlier = [self._earlier(record, records, present) for record in records]
        for record, old in zip(records, earlier):
            if old is not None and old.student != record.student:
                self.renamed.append((old.student, record.student, record.assignment))
                moves |= {(old.student, label): record.student for label in old.questions}
        gone = {old.student for old in earlier if old is not None} - present
        self.records = {
            key: old
            for key, old in before.items()
            if old.assignment
            and not any(old is one for one in earlier)
            and (old.tests is not None or not (old.nameless or old.student in gone))
        }
        self.marks.move(moves)
        for record, old in zip(records, earlier):
            self.records[record.student, record.assignment] = _successor(old, record)

    def save(self) -> None:
        """Write the marks and the records."""
        self.folder.mkdir(parents=True, exist_ok=True)
        self.marks.save()
        content = {"format": FORMAT, "records": list(map(asdict, self.records.values()))}
        replace(self.folder / "results.json", json.dumps(content, indent=1))

    def _earlier(self, new: Record, download: list[Record], present: set[str]) -> Record | None:
        """The record of the same hand-in, even if it was filed under another name."""
        same = self.records.get((new.student, new.assignment))
        if same is not None and same.file:
            return same
        others = [old for old in self.records.values() if old.assignment == new.assignment]
        again = {(one.student, one.work) for one in download if one.work}
        whole_class = any((old.student, old.work) in again for old in others)
        for old in (old for old in others if old.student not in present):
            if new.file and old.file == new.file and old.tests is not None and not old.work:
                return old  # format 1 took a whole download for one student
            if new.work and old.work == new.work and (old.nameless or whole_class):
                return old  # its file or folder has been renamed
        return same

    def _mend_names(self, records: list[Record]) -> None:
        """Find the owners of marks under a spoilt name, or one from before the roster came."""
        keys = {(record.student, label) for record in records for label in record.questions}
        bare = [key for key in keys if not self.marks.rows.get(key, {}).get("mark")]
        sent_as = {(record.student, record.sender.label) for record in records}
        moves = {}
        for name, label in self.marks.rows.keys() - keys:
            fits = [
                student
                for student, question in bare
                if question == label and ((student, name) in sent_as or _garbled(student, name))
            ]
            if len(fits) == 1:
                moves[name, label] = fits[0]
        self.marks.move(moves)


def has_results(folder: Path) -> bool:
    """Whether anything has been graded into a folder."""
    return (folder / "results.json").is_file() or (folder / "grades.csv").is_file()


def _garbled(name: str, saved: str) -> bool:
    """A spreadsheet saves 00123 as 123, and Łucja as ?ucja in Windows-1252."""
    pattern = "".join(re.escape(letter) if letter.isascii() else "." for letter in name)
    return same_id(name, saved) or bool(re.fullmatch(pattern, " ".join(saved.split())))


def _successor(old: Record | None, new: Record) -> Record:
    """The record that stands, with a word on any marks that it replaces."""
    if old is None:
        return new
    if new.status == MISSING and old.status != MISSING:
        return old
    new.questions = new.questions or old.questions  # so that its marks wait for it
    if old.tests is None:
        new.history = old.history
    elif new.file and not new.work and (old.work or old.automatic > new.automatic):
        old.student = new.student  # a damaged file, or the blank in a new clone, replaces nothing
        old.history = f"these marks are for {old.file}; no new work could be read in {new.file}"
        return old
    elif old.work and new.work != old.work:
        new.history = f"it replaces an earlier hand-in, whose tests earned {old.automatic:g}"
    elif new.automatic != old.automatic or new.tests is None:
        new.history = f"its tests earned {old.automatic:g} when it was graded before"
    else:
        new.history = old.history
    return new


def _stored(folder: Path, assignments: dict[str, Assignment]) -> list[Record]:
    path = folder / "results.json"
    if not path.exists():
        return _format_1(folder, assignments) if has_results(folder) else []
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise SystemExit(f"{path} was written by a later version of the grader.")
        return [Record(**one | {"sender": Sender(**one["sender"])}) for one in content["records"]]
    except (ValueError, KeyError, TypeError) as error:
        raise SystemExit(f"{path} is damaged ({error}). Restore it from a backup.") from None


def _format_1(folder: Path, assignments: dict[str, Assignment]) -> list[Record]:
    """Records from grades.csv, with each test's outcome if the marker's notebook still has it."""
    path, records = folder / "grades.csv", []
    columns = ("student", "assignment", "status", "automatic", "automatic_out_of", "file", "notes")
    for line, row in read_table(path, dict.fromkeys(columns, ()), [[name] for name in columns]):
        student, name = row["student"], row["assignment"]
        sender = system_sender(student, assignments) or Sender(student)
        record = Record(student, name, sender, row["file"], row["status"])
        record.notes = [row["notes"]] * bool(row["notes"])
        record.late = "_LATE_" in student if sender.canvas_id else None
        if row["automatic"]:
            score, worth = number(row["automatic"]), number(row["automatic_out_of"])
            if score is None or worth is None or name not in assignments:
                raise SystemExit(f"{path}, row {line} is not as the grader wrote it.")
            record.status = ""
            record.tests = _tests(folder / "marking" / student / f"{name}.ipynb", score, worth)
            questions = written(assignments[name].source)
            record.questions = {grade_id(cell): {"points": points(cell)} for cell in questions}
        records.append(record)
    return records


def _tests(marking: Path, score: float, worth: float) -> list[dict[str, Any]]:
    try:
        tests = json.loads(marking.read_bytes())["metadata"]["result"]["tests"]
        if [sum(test[what] for test in tests) for what in ("score", "points")] == [score, worth]:
            return tests
    except (OSError, ValueError, KeyError):
        pass
    return [
        {"title": "The tests", "score": score, "points": worth, "feedback": "was graded earlier"}
    ]
