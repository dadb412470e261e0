"""Open a notebook that any editor may have saved, and tell which assignment it is."""

import json
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.course.assignments import Assignment

from .cells import grade_id, plain

_CELL_TYPES = {"code": new_code_cell, "markdown": new_markdown_cell, "raw": new_markdown_cell}
_LARGEST = 100e6  # bytes


def read(path: Path) -> NotebookNode:
    """The text of a notebook's cells, rebuilt so that nothing its editor added can get in the way.

    Raises ValueError with the reason, in words for the student, if that cannot be done.
    """
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST:
            raise ValueError("it is not an ordinary file of under 100 MB")
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be opened ({error.strerror})") from None
    if not data.strip():
        raise ValueError("it is empty")
    if data.startswith(b"PK"):
        raise ValueError("it is an archive, which has to be unpacked first")
    try:
        content = json.loads(data)  # which detects UTF-8, UTF-16 and byte-order marks
    except UnicodeDecodeError:
        raise ValueError("it is not a notebook saved in UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not a notebook, or is damaged or cut short ({error})") from None
    try:
        notebook = new_notebook(cells=[_cell(cell) for cell in content["cells"]])
        stamp = (content.get("metadata") or {}).get("vpep") or {}
        notebook.metadata.vpep = {key: str(value) for key, value in stamp.items()}
    except (AttributeError, KeyError, TypeError):
        raise ValueError("it does not have the cells of a Jupyter notebook") from None
    return notebook


def _cell(cell: dict[str, Any]) -> NotebookNode:
    text = "".join(cell["source"]).replace("\r\n", "\n").encode(errors="replace").decode()
    rebuilt = _CELL_TYPES[cell["cell_type"]](text)
    if name := ((cell.get("metadata") or {}).get("nbgrader") or {}).get("grade_id"):
        rebuilt.metadata.nbgrader = {"grade_id": str(name)}
    if rebuilt.cell_type == "markdown" and isinstance(cell.get("attachments"), dict):
        rebuilt.attachments = cell["attachments"]  # a photograph of a derivation, say
    return rebuilt


def recognise(notebook: NotebookNode, assignments: dict[str, Assignment]) -> str:
    """The assignment with the most cells in this notebook, by their labels or their text."""

    def signs(of: NotebookNode) -> set[str]:
        return {sign for cell in of.cells for sign in (grade_id(cell), plain(cell)) if sign}

    shared = {name: len(signs(notebook) & signs(one.blank)) for name, one in assignments.items()}
    best = [name for name in shared if shared[name] == max(shared.values()) > 0]
    best = [name for name in best if name == notebook.metadata.vpep.get("assignment")] or best
    return best[0] if len(best) == 1 else ""
