"""Write tables that are safe in a spreadsheet, and read the marks that come back from one."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

Row = dict[str, str]
Key = tuple[str, str]  # the student and the question

MARK_COLUMNS = ("student", "question", "out_of", "mark", "comment", "answer", "version")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"'*\d")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Replace a CSV file in one step. Text that looks like a formula gets an apostrophe."""
    draft = path.with_name(f".{path.name}.draft")
    # Without a byte-order mark, Excel misreads accents.
    with draft.open("w", newline="", encoding="utf-8-sig", errors="backslashreplace") as file:
        for cells in (columns, *([row.get(name, "") for name in columns] for row in rows)):
            csv.writer(file).writerow("'" * bool(_FORMULA.match(text)) + text for text in cells)
    try:
        draft.replace(path)
    except PermissionError:
        raise SystemExit(f"{path} cannot be replaced; close it and grade again.") from None


def write_marks(path: Path, marks: dict[Key, Row]) -> None:
    """Write the marks, with any columns that the marker added."""
    columns = list(
        dict.fromkeys([*MARK_COLUMNS, *(name for row in marks.values() for name in row)])
    )
    # A spreadsheet would save the student 00123 as 123.
    rows = (
        row | {"student": "'" * bool(_NUMBER.match(row["student"])) + row["student"]}
        for row in marks.values()
    )
    write_table(path, columns, rows)


def read_marks(path: Path) -> dict[Key, Row]:
    """The rows of a marks file, if there is one. Anything doubtful stops the run."""
    if not path.exists():
        return {}
    marks: dict[Key, Row] = {}
    for line, row in _rows(path):
        where = f"{path}, row {line}"
        row["student"] = unicodedata.normalize("NFC", row["student"])
        if row["student"].startswith("'") and _NUMBER.match(row["student"]):
            row["student"] = row["student"][1:]
        if row["mark"]:
            row["mark"] = f"{_mark(row['mark'], row['out_of'], where):g}"
        if not (row["student"] and row["question"]):
            raise SystemExit(f"{where}: the student or the question is missing.")
        if marks.setdefault((row["student"], row["question"]), row) is not row:
            raise SystemExit(f"{where}: {row['student']} has a second row for {row['question']}.")
    return marks


def _mark(text: str, out_of: str, where: str) -> float:
    numbers = [part.replace(",", ".") for part in (text, out_of)]
    if all(re.fullmatch(r"\d+\.?\d*|\.\d+", number) for number in numbers):
        if float(numbers[0]) <= float(numbers[1]):
            return float(numbers[0])
    raise SystemExit(f"{where}: the mark must be a number from 0 to {out_of}, not {text!r}.")


def _rows(path: Path) -> list[tuple[int, Row]]:
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise SystemExit(f'{path} is not in UTF-8; save it again as "CSV UTF-8".') from None
    for delimiter in ",;\t":
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
        try:
            table = [(k, [_unquoted(cell) for cell in cells]) for k, cells in enumerate(lines, 1)]
        except csv.Error:
            continue
        table = [(k, cells) for k, cells in table if any(cells)]
        header = table[0][1] if table else []
        header = [name.lower() if name.lower() in MARK_COLUMNS else name for name in header]
        if all(header.count(name) == 1 for name in MARK_COLUMNS):
            return [(k, _row(header, cells, f"{path}, row {k}")) for k, cells in table[1:]]
    raise SystemExit(
        f"{path} must be a CSV table whose first row has the columns {', '.join(MARK_COLUMNS)}."
    )


def _row(header: list[str], cells: list[str], where: str) -> Row:
    cells = cells + [""] * (len(header) - len(cells))
    row = {name: text for name, text in zip(header, cells) if name}
    if sum(map(bool, row.values())) != sum(map(bool, cells)):
        raise SystemExit(f"{where}: a value has no column of its own; quote any text with a comma.")
    return row


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
