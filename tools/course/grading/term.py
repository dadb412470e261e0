"""The instructor's own tables for a term: the roster, the deadlines and the overrides."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from dateutil import parser as dates

from .roster import Person, Sender, matches, read_roster
from .tables import from_text, number, read_table, saved_as

OVERRIDE_COLUMNS = ("student", "assignment", "total", "late", "file", "reason")
_YES_NO = {"": "", "yes": "yes", "true": "yes", "no": "no", "false": "no"}


@dataclass(frozen=True)
class Override:
    """A decision about one student's assignment. An empty field decides nothing."""

    total: str = ""
    late: str = ""
    file: str = ""
    reason: str = ""
    where: str = ""


@dataclass
class Term:
    """What holds for every download."""

    people: list[Person] = field(default_factory=list)
    deadlines: dict[str, datetime] = field(default_factory=dict)
    overrides: dict[tuple[str, str], Override] = field(default_factory=dict)

    def student(self, sender: Sender) -> str:
        """What the tables call a sender."""
        found = matches(self.people, sender)
        if len(found) > 1 and sender.ids and sender.label == sender.name:
            return sender.ids[0]  # namesakes must not share a row
        return found[0].key if len(found) == 1 else sender.label

    def person(self, student: str) -> Person | None:
        """A student's row of the roster."""
        return next((person for person in self.people if person.key == student), None)

    def override(self, student: str, assignment: str) -> Override:
        """The decision about a student's assignment, which is usually empty."""
        return self.overrides.get((student, assignment), Override())


def read_term(folder: Path, assignments: Collection[str]) -> Term:
    """The tables in a folder, all of which are optional. Anything doubtful stops the run."""
    term = Term()
    for path in saved_as(folder, "roster"):
        if term.people:
            raise SystemExit(f"{folder} has two rosters; keep one.")
        term.people = read_roster(path)
        if not term.people:
            raise SystemExit(f"{path} lists nobody.")
    for path in saved_as(folder, "deadlines"):
        columns = {"assignment": (), "due": ("deadline", "due date")}
        for line, row in read_table(path, columns, [["assignment"], ["due"]]):
            name = _assignment(row["assignment"], assignments, where := f"{path}, row {line}")
            if row["due"]:
                due = _time(row["due"], where)
                if term.deadlines.setdefault(name, due) != due:
                    raise SystemExit(f"{where}: {name} has another deadline already.")
    for path in saved_as(folder, "overrides"):
        _read_overrides(path, term, assignments)
    return term


def _read_overrides(path: Path, term: Term, assignments: Collection[str]) -> None:
    needs = [["student"], ["assignment"], ["reason"], ["total", "late", "file"]]
    for line, row in read_table(path, dict.fromkeys(OVERRIDE_COLUMNS, ()), needs):
        where, row = f"{path}, row {line}", dict.fromkeys(OVERRIDE_COLUMNS, "") | row
        name = _assignment(row["assignment"], assignments, where)
        total, late = number(row["total"]), _YES_NO.get(row["late"].lower())
        sender = Sender(" ".join(from_text(row["student"]).split()))
        if len(matches(term.people, sender)) > 1:
            raise SystemExit(f"{where}: several students are called {sender.label}; give the id.")
        if row["total"] and total is None:
            raise SystemExit(f"{where}: the total must be a number, not {row['total']!r}.")
        if late is None:
            raise SystemExit(f"{where}: late must be yes or no, not {row['late']!r}.")
        if not (sender.label and row["reason"] and (row["total"] or late or row["file"])):
            raise SystemExit(f"{where} needs a student, a reason, and a total, late or file.")
        file = from_text(row["file"]).replace("\\", "/")
        new = Override("" if total is None else f"{total:g}", late, file, row["reason"], where)
        old = term.overrides.setdefault((term.student(sender), name), new)
        if (old.total, old.late, old.file) != (new.total, new.late, new.file):
            raise SystemExit(f"{where} is about the same work as {old.where}; join them.")


def _assignment(text: str, assignments: Collection[str], where: str) -> str:
    for name in assignments:
        if name.casefold() == text.casefold():
            return name
    raise SystemExit(f"{where}: {text!r} is not one of the assignments, {', '.join(assignments)}.")


def _time(text: str, where: str) -> datetime:
    """A deadline's last moment. A day or a minute lasts to its end, in this computer's zone."""
    try:
        # 05/10/2026 may be in May or in October, so the year must lead or the month be a word.
        if not re.match(r"\d{4}([-/.]\d\d?){2}|(?=.*[A-Za-z]{3}.* \d{4})(?=.*\b\d\d?,? )", text):
            raise ValueError
        with warnings.catch_warnings(action="error"):  # a zone's name that it would ignore
            time = dates.parse(text)
    except (ValueError, Warning):
        raise SystemExit(
            f"{where}: write the time as 2026-10-05 23:59, not {text!r}. "
            "If your spreadsheet rewrites it, keep the table as deadlines.xlsx instead."
        ) from None
    if not re.search(r"(?i):|\d ?[ap]m", text):
        time = time.replace(hour=23, minute=59)
    elif re.fullmatch(r".* 00:00:00", text):  # how a workbook stores a bare date
        raise SystemExit(f"{where}: {text!r} may be either end of that day; give 23:59 or 00:01.")
    return time.replace(second=time.second or 59, microsecond=999_999).astimezone()
