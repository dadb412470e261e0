"""Judge the personal problems of a term, with each typed id tied to whoever handed it in."""

from collections.abc import Sequence
from dataclasses import replace

from tools.course import personal
from tools.course.assignments import Assignment

from .ledger import Record
from .roster import same_id
from .term import Term

NO_SECRET = "needs its secret"
WITHOUT = "it has no personal problem, unlike others in the class: the public solutions fit it"


def judged(
    record: Record, assignment: Assignment, others: Sequence[Record], term: Term, secrets: list[str]
) -> Record:
    """A copy of a record with its personal problem marked. `others` are the whole term's."""
    if record.tests is None or not personal.has_problem(assignment.source):
        return record
    classmates = [one for one in others if one.assignment == record.assignment and one.entry]
    issues = {one.entry["issue"] for one in classmates if one.entry}
    if record.entry is None:
        return replace(record, notes=record.notes + [WITHOUT] * bool(classmates))
    entry, notes = personal.Entry(**record.entry), list(record.notes)
    by_issue = {personal.fingerprint(secret): secret for secret in secrets}
    if entry.issue and entry.issue not in by_issue:
        why = "is not in the file of secrets" if secrets else "was not found"
        notes.append(f"its data are of class {entry.issue}, whose secret {why}")
        return replace(record, notes=notes, status=NO_SECRET, tests=None)
    # Practice data count only if nobody was given the class's.
    issued = [secret for issue, secret in by_issue.items() if issue in issues]
    if not entry.issue and any(issues) and not issued:
        notes.append("others have a class's data, whose secret was not found")
        return replace(record, notes=notes, status=NO_SECRET, tests=None)
    secret = by_issue[entry.issue] if entry.issue else issued[-1] if issued else ""
    if secrets and not secret:
        notes.append("its personal problem has the practice data, whose answers are public")

    person, typed = term.person(record.student), entry.student_id or ""
    if person and set(person.ids) == {person.name}:
        person = None  # a roster of names alone can confirm no id
    own = person.ids if person else []
    own += [typed] * any(same_id(typed, text) for text in own)
    names = [record.student, *record.sender.ids, record.sender.name, record.sender.canvas_id]
    rivals = [one for one in classmates if one.student != record.student]
    sharers = sorted(
        {one.student for one in rivals if one.entry and one.entry["student_id"] == typed}
    )
    taken = [typed] * bool(sharers)
    taken += [text for one in rivals for text in (one.student, *one.sender.ids)]
    taken += [text for other in term.people if other.key != record.student for text in other.ids]
    verdict = personal.judge(
        assignment.source, secret, entry, roster_ids=own, names=[] if person else names, taken=taken
    )
    notes += [verdict.note] * bool(verdict.note)
    theirs = map(personal.normal, own or names)
    if sharers:
        notes.append("another student typed the same id into the personal problem")
    elif typed and (secret or person) and not verdict.note and typed not in theirs:
        notes.append(f"nothing shows that the id {typed!r} in the personal problem is theirs")
    outcome = {"feedback": verdict.feedback}
    tests = [
        test | outcome | {"score": test["points"] * verdict.passed}
        if test.get("label", "").endswith("-test-personal")
        else test
        for test in record.tests
    ]
    return replace(record, notes=notes, tests=tests)
