"""The written marks, which a person enters in marks.csv or in a workbook saved from it."""

import copy
from pathlib import Path

from .tables import Row, as_text, from_text, number, read_table, saved_as, write_table

Key = tuple[str, str]  # the student and the question

MARK_COLUMNS = ("student", "question", "out_of", "mark", "comment", "answer", "version")
_OURS = ("student", "question", "out_of", "answer")


def write_marks(path: Path, marks: dict[Key, Row]) -> None:
    """Write the marks, with any columns that the marker added."""
    columns = list(
        dict.fromkeys([*MARK_COLUMNS, *(name for row in marks.values() for name in row)])
    )
    rows = (row | {"student": as_text(row["student"])} for row in marks.values())
    write_table(path, columns, rows)


def read_marks(path: Path) -> dict[Key, Row]:
    """The rows of a marks file, if there is one. Anything doubtful stops the run."""
    if not path.exists():
        return {}
    marks: dict[Key, Row] = {}
    columns = dict.fromkeys(MARK_COLUMNS, ())
    for line, row in read_table(path, columns, [[name] for name in MARK_COLUMNS]):
        where = f"{path}, row {line}"
        row["student"] = from_text(row["student"])
        if not (row["student"] and row["question"]):
            raise SystemExit(f"{where}: the student or the question is missing.")
        if row["mark"]:
            mark, out_of = number(row["mark"]), number(row["out_of"])
            if mark is None or out_of is None or mark > out_of:
                wanted = f"a number from 0 to {row['out_of']}"
                raise SystemExit(f"{where}: the mark must be {wanted}, not {row['mark']!r}.")
            row["mark"] = f"{mark:g}"
        if marks.setdefault((row["student"], row["question"]), row) is not row:
            raise SystemExit(f"{where}: {row['student']} has a second row for {row['question']}.")
    return marks


class Marks:
    """A folder's marks: marks.csv, with whatever has been changed in a workbook beside it.

    The workbook is never written. A hidden copy of it, as last read, shows what has changed.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / "marks.csv"
        self._read: dict[Path, dict[Key, Row]] = {}
        self.rows = read_marks(self._path)
        for path in saved_as(folder, "marks"):
            if not (self._path.exists() and path.samefile(self._path)):
                seen = folder / f".{path.name}.seen"
                self._read[seen] = read_marks(path)
                self._take(path, copy.deepcopy(self._read[seen]), read_marks(seen))

    def save(self) -> None:
        """Write marks.csv."""
        write_marks(self._path, self.rows)
        for seen, rows in self._read.items():
            write_marks(seen, rows)

    def move(self, moves: dict[Key, str]) -> None:
        """File some rows under other students' names, all at once. No mark is overwritten."""
        taken = {key: self.rows.pop(key) for key in moves if key in self.rows}
        for key, row in taken.items():
            target = moves[key], key[1]
            if not self.rows.get(target, {}).get("mark"):
                self.rows[target] = row | {"student": moves[key]}
            elif row["mark"] or row["comment"]:
                while key in self.rows:
                    key = f"{key[0]} (earlier)", key[1]
                self.rows[key] = row | {"student": key[0]}

    def _take(self, path: Path, now: dict[Key, Row], before: dict[Key, Row]) -> None:
        for key, row in now.items():
            old = before.get(key, {})
            changed = [name for name in row if name not in _OURS and row[name] != old.get(name, "")]
            if not changed:
                continue
            ours = self.rows.setdefault(key, row)
            for name in changed:
                if name != "version" and ours.get(name, "") not in (row[name], old.get(name, "")):
                    raise SystemExit(
                        f"{key[0]}, {key[1]}: the {name} is {row[name]!r} in {path}, but "
                        f"{ours.get(name, '')!r} in {self._path}. Make them agree."
                    )
                ours[name] = row[name]
            if "mark" in changed:
                ours["version"] = row["version"]  # the answer that this mark was given to
