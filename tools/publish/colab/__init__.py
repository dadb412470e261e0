"""Copies of the chapters and assignments for Colab, which knows no MyST and has no vpep.

The build writes them to ``_build/html/colab``, with the package and the diagrams. Colab opens
notebooks from a repository and not from a site, so ``.ci/publish-colab`` pushes that folder to a
branch of its own.
"""

import base64
import copy
import mimetypes
import posixpath
import re
import shutil
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from nbformat import NotebookNode

from tools.course import assignments

from .addresses import Addresses
from .markup import Places, plain

_CHECKOUT = Path(__file__).resolve().parents[3]
PACKAGE = "vpep.zip"


def install_cell(addresses: Addresses | None) -> NotebookNode:
    """Installs vpep unless it is there, as it is when a handed-in copy is graded."""
    if addresses:
        advice, target = "Run this first.", f"vpep[show,sklearn] @ {addresses.file(PACKAGE)}"
    else:
        advice = f"Upload {PACKAGE}, from the folder that this notebook came from. Then run this."
        target = f"./{PACKAGE}[show,sklearn]"
    source = (
        f"# {advice}\n"
        "import importlib.util\n\n"
        'if not importlib.util.find_spec("vpep"):\n'
        f'    %pip install --quiet "{target}" PyWavelets'
    )
    return nbformat.v4.new_code_cell(source, id="install-vpep")


def _places(path: Path, root: Path, folder: Path, addresses: Addresses | None) -> Places:
    def link(target: str) -> str | None:
        parts = urlsplit(target)
        if parts.scheme:
            return target
        if not (addresses and parts.path):
            return None
        page = posixpath.normpath(f"{path.parent.relative_to(root).as_posix()}/{parts.path}")
        if page.endswith(".ipynb"):
            return addresses.notebook(posixpath.basename(page))
        fragment = f"#{parts.fragment}" if parts.fragment else ""
        return addresses.page(re.sub(r"\.md$", ".html", page)) + fragment

    def image(target: str) -> str:
        file = path.parent / target
        if not addresses:
            data = base64.b64encode(file.read_bytes()).decode()
            return f"data:{mimetypes.guess_type(file)[0]};base64,{data}"
        (folder / "diagrams").mkdir(exist_ok=True)
        shutil.copy(file, folder / "diagrams")
        return addresses.file(f"diagrams/{file.name}")

    return Places(link, image)


def _chapter(path: Path, places: Places) -> NotebookNode:
    notebook = nbformat.read(path, 4)
    texts = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    number = re.match(r"\d+", path.name)
    try:
        sources = plain([cell.source for cell in texts], int(number[0]) if number else None, places)
    except (ValueError, OSError) as error:
        raise SystemExit(f"{path.name} could not be copied for Colab: {error}") from error
    for cell, source in zip(texts, sources):
        cell.source = source
    if number:  # the text refers to chapters by number, and Colab has no table of them
        texts[0].source = re.sub("^# ", f"# {int(number[0])}. ", texts[0].source)
    for cell in notebook.cells:
        if {"hide-cell", "hide-input"} & set(cell.metadata.get("tags", [])):
            # Colab folds the code of a form, and shows its title.
            prompt = cell.metadata.get("mystnb", {}).get("code_prompt_show", "Show the code")
            cell.source = f"# @title {prompt.removeprefix('Show the ').capitalize()}\n{cell.source}"
            cell.metadata = {"cellView": "form"}
    return notebook


def _pack(path: Path) -> None:
    """The package's source, so that the copies install the version that they were tested with."""
    package = (file for file in (_CHECKOUT / "vpep").rglob("*.*") if file.is_file())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in [_CHECKOUT / "pyproject.toml", _CHECKOUT / "README.md", *sorted(package)]:
            if "__pycache__" not in file.parts:
                archive.write(file, Path("vpep", file.relative_to(_CHECKOUT)))


def write(root: Path, chapters: list[Path], folder: Path, repository: str | None) -> None:
    """Write the copies of `chapters`, and of the blank assignments under `root`, into `folder`."""
    addresses = Addresses(repository) if repository else None
    folder.mkdir(parents=True, exist_ok=True)
    copies = {
        path.name: _chapter(path, _places(path, root, folder, addresses)) for path in chapters
    }
    if (root / assignments.SOURCES).is_dir():
        # Their cells stay exactly as they are, because grading recognises them by their text.
        for name, assignment in assignments.load(root).items():
            copies[f"{name}.ipynb"] = copy.deepcopy(assignment.blank)
    for name, notebook in copies.items():
        first = next((k for k, cell in enumerate(notebook.cells) if cell.cell_type == "code"), 0)
        notebook.cells.insert(min(first, 1), install_cell(addresses))
        nbformat.write(notebook, folder / name)
    _pack(folder / PACKAGE)
