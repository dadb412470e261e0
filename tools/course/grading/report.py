"""Join the automatic and the written marks into a row of the grades and a student's feedback."""

import re
import textwrap
from datetime import datetime
from pathlib import Path

from tools.course.assignments import Assignment

from .cells import points, tests, written
from .ledger import Record
from .roster import matches
from .sheets import Key
from .tables import Row
from .term import Term

COLUMNS = (
    *("student", "assignment", "status", "automatic", "automatic_out_of"),
    *("written", "written_out_of", "total", "out_of", "file", "notes", "name", "late", "override"),
)
AWAITING, GRADED, OVERRIDDEN = "awaiting marks", "graded", "overridden"
STRANGER = "not on the roster"


def place(folder: Path, student: str, assignment: str, suffix: str) -> Path:
    """Where a student's file goes, under a name that any system allows and that stays inside."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.', lambda found: f"%{ord(found[0]):02X}", student)
    path = folder / name / f"{assignment or 'unknown'}{suffix}"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def written_rows(record: Record, marks: dict[Key, Row]) -> tuple[list[Row], list[str]]:
    """A record's rows of `marks`, brought up to date, and notes. Marks and comments are kept."""
    rows, notes = [], []
    for label, question in record.questions.items():
        new = {"student": record.student, "question": label, "mark": "", "comment": ""}
        row = marks.setdefault((record.student, label), new | {"answer": "", "version": ""})
        if float(row["mark"] or 0) > question["points"]:
            notes.append(f"the mark for {label} is more than the question is now worth")
        else:
            row["out_of"] = f"{question['points']:g}"
        row["answer"] = question.get("answer", row["answer"])
        version = question.get("version", row["version"])
        if not (row["mark"] and row["version"]):
            row["version"] = version
        elif row["version"] != version:
            notes.append(f"the answer to {label} has changed since it was marked")
        rows.append(row)
    return rows, notes


def grade_row(record: Record, assignment: Assignment | None, marks: list[Row], term: Term) -> Row:
    """A row of the grades. Work that could not be run gets no number, rather than a zero."""
    row = {"student": record.student, "assignment": record.assignment, "file": record.file}
    row |= {"status": record.status, "name": record.sender.name, "late": _late(record, term)}
    notes = [*record.notes, record.history]
    if person := term.person(record.student):
        row["name"] = person.name
    elif term.people:
        namesakes = ", ".join(person.key for person in matches(term.people, record.sender))
        notes.insert(0, STRANGER + f" by this name alone (it fits {namesakes})" * bool(namesakes))
    row["notes"] = "; ".join(filter(None, notes))
    worth = []
    if record.tests is not None:
        worth = [
            sum(one["points"] for one in of) for of in (record.tests, record.questions.values())
        ]
        row |= {"automatic": f"{record.automatic:g}", "written": AWAITING, "status": AWAITING}
        if all(mark["mark"] for mark in marks):
            by_hand = sum(float(mark["mark"]) for mark in marks)
            row |= {"written": f"{by_hand:g}", "total": f"{record.automatic + by_hand:g}"}
            row["status"] = GRADED
    elif assignment is not None:
        worth = [sum(map(points, kind(assignment.source))) for kind in (tests, written)]
    if worth:
        row["automatic_out_of"], row["written_out_of"] = (f"{part:g}" for part in worth)
        row["out_of"] = f"{sum(worth):g}"
    override = term.override(record.student, record.assignment)
    row |= {"override": override.reason, "late": override.late or row["late"]}
    if override.total:
        row |= {"total": override.total, "status": OVERRIDDEN}
    return row


def _late(record: Record, term: Term) -> str:
    due = term.deadlines.get(record.assignment)
    if record.late is not None:
        return "yes" if record.late else "no"
    if due is None or not record.file:
        return ""
    if not record.time:
        return "unknown"
    return "yes" if datetime.fromisoformat(record.time) > due else "no"


def feedback(record: Record, row: Row, marks: list[Row]) -> str:
    """Plain text for the student."""

    def item(score: str, out_of: str, title: str, remark: str) -> list[str]:
        wrapped = textwrap.wrap(remark, 90, initial_indent=" " * 12, subsequent_indent=" " * 12)
        return [f"{score:>4} / {out_of:<4} {title}", *wrapped]

    lines = [f"{record.assignment or 'Feedback'}: {record.student}", ""]
    if record.tests is not None:
        lines += [f"Automatic marks: {row['automatic']} / {row['automatic_out_of']}"]
        for test in record.tests:
            remark = "" if test["score"] == test["points"] else f"This {test['feedback']}"
            lines += item(f"{test['score']:g}", f"{test['points']:g}", test["title"], remark)
        lines += ["", "Written answers"] * bool(marks)
        for mark in marks:
            remark = mark["comment"] if mark["mark"] else AWAITING
            lines += item(mark["mark"] or "?", mark["out_of"], mark["question"], remark)
        lines += [""]
    elif "total" not in row:
        lines += ["This assignment has not been graded. Please speak to your instructor."]
    if "total" in row:
        lines += [f"Total: {row['total']} / {row.get('out_of', '?')}"]
    if row["override"]:
        lines += [f"Your instructor's decision: {row['override']}"]
    lines += ["It was handed in late."] * (row["late"] == "yes")
    if record.notes:
        lines += ["", "Notes", *(f"- {note}" for note in record.notes)]
    return "\n".join(lines).strip() + "\n"
