"""One table for the term, from every folder of results, and its forms for Canvas and Moodle."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from .collect import UNDECIDED, names_file
from .judging import WITHOUT
from .ledger import MISSING, Record
from .report import GRADED, OVERRIDDEN, STRANGER
from .roster import Person
from .tables import Row, as_text, write_table
from .term import Term


@dataclass(frozen=True)
class Line:
    """A row of one folder's grades.csv."""

    folder: str
    record: Record
    row: Row


def write_gradebook(folder: Path, lines: list[Line], term: Term) -> list[str]:
    """Write gradebook.csv, canvas.csv and moodle.csv, and return any warnings."""
    found: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for line in lines:
        found[line.record.student][line.record.assignment].append(line)
    names = sorted({line.record.assignment for line in lines} - {""})
    out_of = {
        name: _out_of([one for one in lines if one.record.assignment == name]) for name in names
    }
    rows, people, warnings = [], [], []
    for student in sorted(found, key=str.casefold):
        row, notes = {"student": as_text(student)}, []
        for name in names:
            chosen = _choose(found[student][name], term.override(student, name).file)
            row[name], row[f"{name} late"] = chosen.get("total", ""), chosen.get("late", "")
            if chosen["status"] != GRADED:
                reason = chosen["status"] == OVERRIDDEN and f" ({chosen['override']})"
                notes.append(f"{name}: {chosen['status']}{reason or ''}")
            if row[name] and float(chosen.get("out_of") or 0) != out_of[name]:
                notes.append(f"{name}: out of {chosen.get('out_of')}, not {out_of[name]:g}")
            if row[name] and float(row[name]) > out_of[name]:
                notes.append(f"{name}: more than full marks")
                warnings.append(f"{student} has more than full marks for {name}.")
            if WITHOUT in chosen.get("notes", "") and chosen["status"] != OVERRIDDEN:
                notes.append(f"{name}: no personal problem")
                warnings.append(f"{student}, {name}: {WITHOUT}.")
            if chosen["status"].startswith(f"{UNDECIDED}, "):
                warnings.append(f"{student}, {name}: {chosen['status']}")
        own = [line for of in found[student].values() for line in of]
        person = term.person(student)
        if term.people and person is None:
            notes.insert(0, STRANGER)
            warnings.append(f"{student} is {STRANGER}, and is left out of the files to import.")
        else:
            people.append((_described(person or Person(student), own), row))
        row["name"] = next((line.row["name"] for line in own if line.row["name"]), "")
        row["total"] = f"{sum(float(row[name] or 0) for name in names):g}"
        rows.append(row | {"out_of": f"{sum(out_of.values()):g}", "notes": "; ".join(notes)})
    late = [f"{name} late" for name in names]
    columns = ["student", "name", *names, "total", "out_of", *late, "notes"]
    write_table(folder / "gradebook.csv", columns, rows)
    _write_canvas(folder / "canvas.csv", people, out_of)
    left_out = _write_moodle(folder / "moodle.csv", people, out_of)
    if 0 < len(left_out) < len(people):
        warnings.append(
            f"moodle.csv leaves out, for want of an address or id: {', '.join(left_out)}"
        )
    return warnings


def _out_of(lines: list[Line]) -> float:
    """The most that a notebook which was run could earn."""
    ran = [line for line in lines if line.record.tests is not None] or lines
    return max(float(line.row.get("out_of") or 0) for line in ran)


def _choose(lines: list[Line], wanted: str) -> Row:
    """The row that counts, when several folders hold one student's assignment."""
    handed_in = [line for line in lines if line.record.status != MISSING] or lines
    picked = [one for one in handed_in if names_file(wanted, f"{one.folder}/{one.record.file}")]
    left = picked or [one for one in handed_in if one.record.work or one.record.tests] or handed_in
    if not left:
        return {"status": MISSING}
    totals = {line.row["total"] for line in left if "total" in line.row}
    agreed = len(totals) == 1 and all("total" in line.row for line in left)
    if agreed or (len({line.record.work or id(line) for line in left}) == 1 and len(totals) < 2):
        return max(left, key=lambda line: ("total" in line.row, line.row["late"] != "yes")).row
    if not any(line.record.work or line.record.tests for line in left):
        return left[0].row
    files = ", ".join(f"{line.folder}/{line.record.file}" for line in left)
    return {"status": f"{UNDECIDED}, so name one in overrides.csv: {files}"}


def _described(person: Person, lines: list[Line]) -> Row:
    """What a course system may know a student by, from the roster or else from the downloads."""
    senders = [line.record.sender for line in lines]
    addresses = [text for one in senders for text in one.ids if "@" in text]
    return {
        "key": person.key,
        "name": person.name or next((one.name for one in senders if one.name), person.key),
        "id": person.id,
        "login": person.login,
        "section": person.section,
        "email": person.email or next(iter(addresses), ""),
        "canvas": person.canvas_id or next((s.canvas_id for s in senders if s.canvas_id), ""),
    }


def _write_canvas(path: Path, people: list[tuple[Row, Row]], out_of: dict[str, float]) -> None:
    """Canvas wants these five columns in this order, and tries ID, SIS ids and name in turn."""
    fields = {"Student": "name", "ID": "canvas", "SIS User ID": "id", "SIS Login ID": "login"}
    fields["Section"] = "section"
    rows = [{"Student": "Points Possible"} | {name: f"{out_of[name]:g}" for name in out_of}]
    for who, row in people:
        who = who | {"login": who["login"] or who["email"]}
        rows.append(row | {heading: who[key] for heading, key in fields.items()})
    write_table(path, [*fields, *out_of], rows)


def _write_moodle(path: Path, people: list[tuple[Row, Row]], out_of: dict[str, float]) -> list[str]:
    """Percentages, since Moodle refuses more than 100 by default. Returns who was left out.

    Moodle needs the column that it matches on in every row, so only the fullest one is written.
    """
    fields = {"Email address": "email", "ID number": "id", "Username": "login"}
    heading = max(fields, key=lambda heading: sum(bool(who[fields[heading]]) for who, _ in people))
    rows = [
        {heading: who[fields[heading]], "Full name": who["name"]}
        | {
            f"{name} (%)": f"{round(100 * float(row[name]) / out_of[name], 2):g}"
            for name in out_of
            if row[name] and out_of[name]
        }
        for who, row in people
        if who[fields[heading]]
    ]
    write_table(path, [heading, "Full name", *(f"{name} (%)" for name in out_of)], rows)
    return [who["key"] for who, _ in people if not who[fields[heading]]]
