"""Write tables that are safe in a spreadsheet, and read them in the forms that one saves."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl

Row = dict[str, str]
Grid = list[list[str]]

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_DIGIT = re.compile(r"'*\d")
_UNREADABLE = (".xls", ".ods", ".numbers", ".xlsb", ".xlsm", ".tsv", ".txt", ".gsheet")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Replace a CSV file in one step. Text that looks like a formula gets an apostrophe."""
    text = io.StringIO(newline="")
    for cells in (columns, *([row.get(name, "") for name in columns] for row in rows)):
        csv.writer(text).writerow("'" * bool(_FORMULA.match(cell)) + cell for cell in cells)
    replace(path, "\ufeff" + text.getvalue())  # without a byte-order mark, Excel misreads accents


def replace(path: Path, text: str) -> None:
    """Replace a file in one step."""
    draft = path.with_name(f".{path.name}.draft")
    draft.write_bytes(text.encode(errors="backslashreplace"))
    try:
        draft.replace(path)
    except PermissionError:
        raise SystemExit(f"{path} cannot be replaced; close it and grade again.") from None


def as_text(name: str) -> str:
    """A name with an apostrophe if it starts with a digit, lest 00123 be saved as 123."""
    return "'" * bool(_DIGIT.match(name)) + name


def from_text(name: str) -> str:
    """The reverse of `as_text`."""
    return name[1:] if name.startswith("'") and _DIGIT.match(name) else name


def saved_as(folder: Path, stem: str) -> list[Path]:
    """The files that hold a table. One in a form that cannot be read stops the run."""
    found = []
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        if not (path.is_file() and path.name.lower().startswith(stem)):
            continue
        ending = re.sub(r"^\.csv(?=\.)", "", path.name.lower().removeprefix(stem))
        if ending in (".csv", ".xlsx"):
            found.append(path)
        elif ending in _UNREADABLE:
            raise SystemExit(f"{path} cannot be read. Save it as {stem}.xlsx, and move it away.")
        else:
            print(f"{path} is NOT read: only {stem}.csv and {stem}.xlsx are.")
    return found


def read_table(
    path: Path, spellings: Mapping[str, Sequence[str]], needs: Sequence[Sequence[str]]
) -> list[tuple[int, Row]]:
    """The numbered rows under a header, which may stand below a title.

    `spellings` gives each column's other headings. The header is the first row with a column
    from each group in `needs`. Other columns keep their headings.
    """
    known = {_bare(text): name for name, others in spellings.items() for text in (name, *others)}
    workbook = path.suffix.lower() == ".xlsx"
    found = []
    for grid in _sheets(path) if workbook else _splittings(path):
        grid = [[_unquoted(cell) for cell in cells] for cells in grid]
        for line, cells in enumerate(grid, 1):
            header = [known.get(_bare(cell), cell) for cell in cells]
            if all(set(group) & set(header) for group in needs):
                found.append((line, header, grid[line:]))
                break
    if not found:
        wanted = ", ".join(" or ".join(group) for group in needs)
        raise SystemExit(f"{path} must be a table with a row of headings: {wanted}.")
    if workbook and len(found) > 1:
        raise SystemExit(f"{path} has the table on several sheets; keep one.")
    line, header, body = max(found, key=lambda one: len(set(one[1]) & set(spellings)))
    if twice := [name for name in spellings if header.count(name) > 1]:
        raise SystemExit(f"{path}, row {line}: two columns stand for {twice[0]!r}; keep one.")
    return [
        (k, _row(header, cells, f"{path}, row {k}"))
        for k, cells in enumerate(body, line + 1)
        if any(cells) and [known.get(_bare(cell), cell) for cell in cells] != header
    ]


def number(text: str) -> float | None:
    """A number that is not negative, with a decimal point or comma; None for anything else."""
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(r"(\d+\.?\d*|\.\d+)(E[+-]\d\d)?", text) else None


def _bare(heading: str) -> str:
    return re.sub(r"[\s_\-:]", "", heading).casefold()


def _splittings(path: Path) -> Iterator[Grid]:
    """A text file's cells under each separator that it may have."""
    data = path.read_bytes()
    if data.startswith((b"PK", b"\xd0\xcf")):
        raise SystemExit(f"{path} is a workbook and not text. Save it as {path.stem}.xlsx.")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            raise SystemExit(f'{path} cannot be decoded; save it again as "CSV UTF-8".') from None
        print(f"{path} is not in UTF-8, and was read as Windows-1252.")
    for delimiter in ",;\t|":
        lines = io.StringIO(text, newline="")
        try:
            yield list(csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True))
        except csv.Error:
            continue


def _sheets(path: Path) -> Iterator[Grid]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
            values, formulas = (openpyxl.load_workbook(path, data_only=k) for k in (True, False))
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise SystemExit(f"{path} is not a workbook that can be opened ({error}).") from None
    for sheet in values.worksheets:
        for cell in (cell for cells in formulas[sheet.title].iter_rows() for cell in cells):
            result = sheet[cell.coordinate]
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise SystemExit(f"{path}, cell {cell.coordinate}: the formula has no saved value.")
        yield [[_shown(cell) for cell in cells] for cells in sheet.iter_rows()]


def _shown(cell: Any) -> str:
    """A workbook's cell as text, with the zeros or the percent sign that its format adds."""
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value)
    if "%" in cell.number_format:
        return f"{100 * cell.value:g}%"
    return f"{cell.value:.15g}".zfill(len(cell.number_format) * (set(cell.number_format) == {"0"}))


def _row(header: list[str], cells: list[str], where: str) -> Row:
    cells = cells + [""] * (len(header) - len(cells))
    row = {name: text for name, text in zip(header, cells) if name}
    if sum(map(bool, row.values())) != sum(map(bool, cells)):
        raise SystemExit(f"{where}: a value has no column of its own; quote any text with a comma.")
    return row


def _unquoted(text: str) -> str:
    text = unicodedata.normalize("NFC", text).strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
