"""Grade a download, as a folder or a zip file: ``python -m tools.course.grade DOWNLOAD``.

THIS RUNS THE STUDENTS' CODE WITH YOUR PERMISSIONS. The instructor's guide, in
book/assignments/instructors.md, says how to isolate it and how to enter the written marks.
"""

import argparse
import hashlib
import io
import json
import sys
import tempfile
from collections import Counter
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from tools.course import personal
from tools.course.assignments import ROOT, Assignment, digest, load
from tools.course.grading import cells, editions, report
from tools.course.grading.archives import ARCHIVE
from tools.course.grading.autograde import autograde
from tools.course.grading.collect import MODEL, Submission, collect
from tools.course.grading.judging import NO_SECRET
from tools.course.grading.ledger import FAILED, MISSING, UNREADABLE, Ledger, Record
from tools.course.grading.secret import SECRET, read_secrets
from tools.course.grading.tables import Row
from tools.course.grading.term import Term, read_term
from tools.course.grading.totals import TRIAL, result_folders, total_up

TIMEOUT = 60  # seconds for one cell


def grade(
    folder: Path,
    output: Path,
    assignments: dict[str, Assignment],
    timeout: int = TIMEOUT,
    *,
    home: Path | None = None,
    only: Collection[str] = (),
    secret: Path | None = None,
) -> list[Row]:
    """Write grades.csv, marks.csv, feedback/ and marking/ into `output`, and return the grades.

    `home` is the term's folder, with the roster and the gradebook; by default it is `output`.
    `only` limits the assignments that are graded, and `secret` is the file of secrets.
    """
    if not (folder.is_dir() or (folder.is_file() and ARCHIVE.search(folder.name))):
        raise SystemExit(
            f"{folder} is not a folder or a zip file. Use: make grade SUBMISSIONS=path"
        )
    if output.resolve().is_relative_to(folder.resolve()):
        raise SystemExit(f"The results would land among the submissions, in {output}.")
    if unknown := set(only) - set(assignments):
        raise SystemExit(f"{min(unknown)} is not one of the assignments, {', '.join(assignments)}.")
    sources = {one.folder.parent.resolve() for one in assignments.values() if one.folder}
    trial = folder.resolve() in sources
    home = output if trial or home is None else home
    term, _ = _open_term(home, assignments, output)  # a mistyped mark should fail before the runs
    with tempfile.TemporaryDirectory() as scratch:
        submissions = collect(folder, assignments, term, Path(scratch))
        submissions = [one for one in submissions if not only or one.assignment in only]
        if trial:  # the exam's scheme lies among the sources, and is no student
            submissions = [one for one in submissions if one.notebook is not None]
        if not submissions:
            raise SystemExit(f"{folder} is empty: give it one folder or one notebook per student.")
        print("Running the students' code with your permissions; the guide says how to isolate it.")
        output.mkdir(parents=True, exist_ok=True)
        records = []
        for one in submissions:
            records.append(record := _record(one, assignments, output, timeout))
            ran = [t for t in record.tests or [] if not t["label"].endswith("-test-personal")]
            score = f"{record.automatic:g}/{sum(t['points'] for t in ran):g}" if ran else "-"
            print(
                f"{one.assignment:4} {score:>7}  {one.student}" + "  (see notes)" * bool(one.notes)
            )
    if trial:
        (output / TRIAL).touch()
    term, ledgers = _open_term(home, assignments, output)  # marking may have gone on meanwhile
    ledgers[0].update(records)
    return total_up(home, ledgers, assignments, term, read_secrets(secret) if secret else [])[0]


def gradebook(home: Path, assignments: dict[str, Assignment], secret: Path | None) -> list[Row]:
    """Total a term again from its marks and tables, without the downloads; return every row."""
    term, ledgers = _open_term(home, assignments)
    if not ledgers:
        raise SystemExit(f"Nothing has been graded into {home} yet.")
    grades = total_up(home, ledgers, assignments, term, read_secrets(secret) if secret else [])
    return [row for rows in grades for row in rows]


def _open_term(
    home: Path, assignments: dict[str, Assignment], *first: Path
) -> tuple[Term, list[Ledger]]:
    term = read_term(home, assignments)
    rest = [one for one in result_folders(home) if one.resolve() not in map(Path.resolve, first)]
    return term, [Ledger(folder, assignments, term) for folder in (*first, *rest)]


def _record(
    one: Submission, assignments: dict[str, Assignment], output: Path, timeout: int
) -> Record:
    """Run a submission. Whatever went wrong is added to the notes."""
    record = Record(one.student, one.assignment, one.bundle.sender, one.file, notes=one.notes)
    record.nameless, record.time = one.bundle.nameless, one.time
    record.work = digest(sorted(one.work)) if one.work and one.held != MODEL else ""
    if one.notebook is None:
        record.status = one.held or (UNREADABLE if one.file else MISSING)
        record.late = one.bundle.late if one.file else None
        return record
    record.late, assignment = one.bundle.late, assignments[one.assignment]
    try:
        record.questions = _questions(one.notebook, assignment)
        unset = editions.unset_labels(one.notebook, assignment)
        record.notes += cells.irregularities(one.notebook, assignment, unset)
        path = report.place(output / "marking", one.student, one.assignment, ".ipynb")
        result = _marking_copy(one.notebook, one.beside, assignment, path, timeout).metadata.result
    except Exception as error:  # one submission must never stop the rest
        record.notes.append(f"the grader failed on it ({type(error).__name__}: {error})")
        record.status = FAILED
        return record
    record.notes += result.notes
    record.tests = [dict(test) for test in result.tests]
    if unset:
        record.tests = editions.at_earlier_points(record.tests, assignment.name, unset)
    elif personal.has_problem(assignment.source):
        record.entry = asdict(one.entry)
    return record


def _questions(notebook: NotebookNode, assignment: Assignment) -> dict[str, dict[str, Any]]:
    """For each written question, its points, the start of the answer and a digest of all of it."""
    found, questions = cells.answers(notebook, assignment), {}
    for question in cells.written(assignment.source):
        label = cells.grade_id(question)
        text = " ".join(word for cell in found[label] for word in cell.source.split())
        answer = text[:200] + "…" * (len(text) > 200) or "(no answer found)"
        worth = cells.points(question)
        questions[label] = {"points": worth, "answer": answer, "version": digest([text])}
    return questions


def _marking_copy(
    notebook: NotebookNode,
    beside: dict[str, Path],
    assignment: Assignment,
    path: Path,
    timeout: int,
) -> NotebookNode:
    """Run a submission, unless it has run before with the same files, package and time limit."""
    code = sorted([*ROOT.glob("vpep/**/*.py"), *ROOT.glob("tools/course/grading/*.py")])
    files = {**beside, **assignment.files}
    texts = [cell | {"id": ""} for cell in notebook.cells]
    inputs = json.dumps([texts, notebook.metadata, assignment.source, timeout, list(files)])
    contents = (hashlib.sha256(file.read_bytes()).hexdigest() for file in [*code, *files.values()])
    key = digest([inputs, *contents])
    try:
        earlier = nbformat.read(path, 4)
        if earlier.metadata.result.key == key:
            return earlier
    except (OSError, ValueError, AttributeError, nbformat.ValidationError):
        pass
    marked = autograde(notebook, assignment, timeout, beside)
    marked.metadata.result.key = key
    nbformat.write(marked, path)
    return nbformat.read(path, 4)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", default=Path("submissions"), help="or a zip file")
    add("--output", type=Path, help="by default, grades/ and the download's name")
    add("--timeout", type=int, default=TIMEOUT, help="seconds for one cell")
    add("--only", default="", help="grade only these assignments, as in ps2 or ps2,ps3")
    add("--term", type=Path, help="the gradebook's folder: grades/, or an --output outside it")
    add("--secret", type=Path, help=f"the file of secrets; by default, {SECRET} in the clone")
    add("--gradebook", action="store_true", help="run nothing, and total the term again")
    arguments = parser.parse_args()
    if arguments.timeout < 1:
        parser.error("--timeout must be at least 1")
    if arguments.secret and not arguments.secret.expanduser().is_file():
        parser.error(f"there is no file {arguments.secret}")
    return arguments


def main() -> None:
    """Grade from the command line."""
    arguments = _arguments()
    if isinstance(sys.stdout, io.TextIOWrapper):  # no terminal may choke on a student's name
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    folder, secret = arguments.folder.expanduser(), (arguments.secret or ROOT / SECRET).expanduser()
    name = folder.resolve().name if folder.is_dir() else ARCHIVE.sub("", folder.name)
    output = (arguments.output or Path("grades", name)).expanduser()
    apart = arguments.output and output.resolve().parent != Path("grades").resolve()
    home = (arguments.term or (output if apart else Path("grades"))).expanduser()
    if arguments.gradebook:
        rows, table = gradebook(home, load(), secret), home / "gradebook.csv"
    else:
        only, table = arguments.only.replace(",", " ").split(), output / "grades.csv"
        rows = grade(folder, output, load(), arguments.timeout, home=home, only=only, secret=secret)
    counts = Counter(row["status"] for row in rows)
    print(f"{table}: {', '.join(f'{n} {status}' for status, n in counts.items())}")
    if counts[NO_SECRET]:
        print(f"Put the secret that these were issued with in {secret}, and run: make gradebook")
    if counts[report.AWAITING]:
        marks = "each folder's marks.csv" if arguments.gradebook else output / "marks.csv"
        print(f"Enter the written marks in {marks}, and run: make gradebook")


if __name__ == "__main__":
    main()
