"""Join the automatic and the written marks into a row of the grades and a student's feedback."""

import textwrap
from typing import Any

from tools.assignments import Assignment, digest

from .cells import answers, grade_id, points, tests, written
from .collect import Submission
from .sheets import Key, Row

COLUMNS = (
    *("student", "assignment", "status", "automatic", "automatic_out_of"),
    *("written", "written_out_of", "total", "out_of", "file", "notes"),
)
AWAITING = "awaiting marks"


def written_rows(one: Submission, assignment: Assignment, marks: dict[Key, Row]) -> list[Row]:
    """This submission's rows of `marks`, brought up to date. Marks and comments are kept."""
    assert one.notebook is not None
    found, rows = answers(one.notebook, assignment), []
    for question in written(assignment.source):
        label = grade_id(question)
        text = " ".join(word for cell in found[label] for word in cell.source.split())
        new = {"student": one.student, "question": label, "mark": "", "comment": "", "version": ""}
        row = marks.setdefault((one.student, label), new)
        row["out_of"] = f"{points(question):g}"
        row["answer"] = text[:200] + "…" * (len(text) > 200) or "(no answer found)"
        if not (row["mark"] and row["version"]):
            row["version"] = digest([text])
        elif row["version"] != digest([text]):
            one.notes.append(f"the answer to {label} has changed since it was marked")
        if float(row["mark"] or 0) > points(question):
            one.notes.append(f"the mark for {label} is more than the question is now worth")
        rows.append(row)
    return rows


def grade_row(
    one: Submission, assignment: Assignment | None, results: list[Any] | None, marks: list[Row]
) -> Row:
    """A row of the grades. Work that could not be run gets no number, rather than a zero."""
    row = {"student": one.student, "assignment": one.assignment, "file": one.file}
    row["notes"] = "; ".join(one.notes)
    if assignment is not None:
        worth = [sum(map(points, kind(assignment.source))) for kind in (tests, written)]
        row["automatic_out_of"], row["written_out_of"] = (f"{part:g}" for part in worth)
        row["out_of"] = f"{sum(worth):g}"
    if results is None:
        absent = "unreadable" if one.file else "missing"
        return row | {"status": absent if one.notebook is None else "not graded"}
    automatic = sum(test.score for test in results)
    row |= {"automatic": f"{automatic:g}", "written": AWAITING, "status": AWAITING}
    if all(mark["mark"] for mark in marks):
        by_hand = sum(float(mark["mark"]) for mark in marks)
        row |= {"written": f"{by_hand:g}", "total": f"{automatic + by_hand:g}", "status": "graded"}
    return row


def feedback(one: Submission, row: Row, results: list[Any] | None, marks: list[Row]) -> str:
    """Plain text for the student."""

    def item(score: str, out_of: str, title: str, remark: str) -> list[str]:
        wrapped = textwrap.wrap(remark, 90, initial_indent=" " * 12, subsequent_indent=" " * 12)
        return [f"{score:>4} / {out_of:<4} {title}", *wrapped]

    lines = [f"{one.assignment or 'Feedback'}: {one.student}", ""]
    if results is None:
        lines += ["This assignment has not been graded. Please speak to your instructor."]
    else:
        lines += [f"Automatic marks: {row['automatic']} / {row['automatic_out_of']}"]
        for test in results:
            remark = "" if test.score == test.points else f"This {test.feedback}"
            lines += item(f"{test.score:g}", f"{test.points:g}", test.title, remark)
        lines += ["", "Written answers"]
        for mark in marks:
            remark = mark["comment"] if mark["mark"] else AWAITING
            lines += item(mark["mark"] or "?", mark["out_of"], mark["question"], remark)
        lines += ["", f"Total: {row['total']} / {row['out_of']}" if "total" in row else ""]
    if one.notes:
        lines += ["", "Notes", *(f"- {note}" for note in one.notes)]
    return "\n".join(lines).strip() + "\n"
