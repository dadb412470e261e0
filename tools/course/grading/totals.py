"""Bring a term's grades, feedback and gradebook up to date. No student's code runs here."""

from dataclasses import replace
from pathlib import Path

from tools.course.assignments import Assignment

from . import report
from .collect import NOTHING, names_file
from .gradebook import Line, write_gradebook
from .judging import judged
from .ledger import MISSING, Ledger, Record, has_results
from .roster import Sender
from .tables import Row, write_table
from .term import OVERRIDE_COLUMNS, Term

TRIAL = ".trial"  # marks a folder of results for the model solutions, which no gradebook counts


def result_folders(home: Path) -> list[Path]:
    """The folders of results that make up the term in `home`."""
    folders = [home, *sorted(home.iterdir())] if home.is_dir() else []
    return [one for one in folders if one.is_dir() and has_results(one) and not _is_trial(one)]


def total_up(
    home: Path,
    ledgers: list[Ledger],
    assignments: dict[str, Assignment],
    term: Term,
    secrets: list[str],
) -> list[list[Row]]:
    """Write every ledger's files and the gradebook in `home`, and return each ledger's grades."""
    everything = [record for ledger in ledgers for record in ledger.records.values()]
    known = {record.student for record in everything} | {person.key for person in term.people}
    handed_in = {(one.student, one.assignment) for one in everything if one.status != MISSING}
    lines, grades = [], []
    for ledger in ledgers:
        rows, texts, current = [], [], set()
        for record in _with_absentees(ledger, term, known):
            assignment = assignments.get(record.assignment)
            marks, notes = report.written_rows(record, ledger.marks.rows)
            current |= {(record.student, label) for label in record.questions}
            record = judged(record, assignment, everything, term, secrets) if assignment else record
            if record.status == MISSING and (record.student, record.assignment) in handed_in:
                record = replace(record, notes=["it is in another download"])
            record = replace(record, notes=record.notes + notes)
            rows.append(report.grade_row(record, assignment, marks, term))
            lines.append(Line(ledger.folder.name, record, rows[-1]))
            texts.append((record, report.feedback(record, rows[-1], marks)))
        ledger.save()
        _follow_renames(ledger)
        write_table(ledger.folder / "grades.csv", report.COLUMNS, rows)
        for record, text in texts:
            path = report.place(
                ledger.folder / "feedback", record.student, record.assignment, ".txt"
            )
            path.write_text(text, "utf-8", "backslashreplace")
        for student, question in sorted(ledger.marks.rows.keys() - current):
            if ledger.marks.rows[student, question]["mark"]:
                kept = f"{ledger.folder / 'marks.csv'} keeps a mark that matches no submission"
                print(f"{kept}: {student}, {question}")
        grades.append(rows)
    if not any(home.glob("overrides.*")):
        write_table(home / "overrides.csv", OVERRIDE_COLUMNS, [])
    warnings = write_gradebook(home, lines, term)
    for warning in warnings + _unused(lines, term) + _misplaced(home, ledgers):
        print(warning)
    return grades


def _follow_renames(ledger: Ledger) -> None:
    """Leave no feedback or marker's notebook under a name that is no longer used."""
    for old, new, name in ledger.renamed:
        if (old, name) in ledger.records:
            continue
        for kind, suffix in (("feedback", ".txt"), ("marking", ".ipynb")):
            source, target = (
                report.place(ledger.folder / kind, k, name, suffix) for k in (old, new)
            )
            if source.exists() and not target.exists():
                source.replace(target)
            elif source.exists() and not source.samefile(target):
                source.unlink()
            for folder in {source.parent, target.parent}:
                if not any(folder.iterdir()):
                    folder.rmdir()


def _is_trial(folder: Path) -> bool:
    old = folder.name == "source" and not (folder / "results.json").exists()
    return old or (folder / TRIAL).exists()


def _with_absentees(ledger: Ledger, term: Term, known: set[str]) -> list[Record]:
    """The records, and one for each who is on the roster or has an override but has none."""
    records = dict(ledger.records)
    names = {name for _, name in records if name}
    expected = [(person.key, name) for person in term.people for name in names]
    expected += [key for key in term.overrides if key[0] in known and key[1] in names]
    for key in expected:
        records.setdefault(key, Record(*key, Sender(key[0]), status=MISSING, notes=[NOTHING]))
    return [records[key] for key in sorted(records, key=lambda key: (key[0].casefold(), key))]


def _misplaced(home: Path, ledgers: list[Ledger]) -> list[str]:
    """A warning for each table that was saved one folder too high or too low."""
    inner = [ledger.folder for ledger in ledgers if not ledger.folder.samefile(home)]
    places = [(folder, ["roster", "deadlines", "overrides"], str(home)) for folder in inner]
    if len(inner) == len(ledgers):
        places.append((home, ["marks"], "the folder of its download"))
    return [
        f"{path} is NOT read: it belongs in {where}."
        for folder, stems, where in places
        for path in sorted(folder.iterdir())
        if path.stem.lower() in stems and path.is_file()
    ]


def _unused(lines: list[Line], term: Term) -> list[str]:
    """A warning for each override that has had no effect."""
    warnings = []
    for key, override in term.overrides.items():
        own = [line for line in lines if (line.record.student, line.record.assignment) == key]
        files = [f"{line.folder}/{line.record.file}" for line in own]
        if not own:
            warnings.append(f"{override.where} is NOT applied: {key[0]} has no row for {key[1]}.")
        elif override.file and not any(names_file(override.file, file) for file in files):
            warnings.append(
                f"{override.where} is NOT applied: {override.file} has not been graded. "
                "Check its name, and grade its download again."
            )
    return warnings
