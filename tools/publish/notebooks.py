"""Bring the cache up to date, by running the stale notebooks under nbval."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
from sphinx_external_toc.parsing import parse_toc_yaml

from tools import ROOT

from .cache import Cache
from .costs import Cost


def pages(root: Path) -> list[Path]:
    """The source file of every page in the table of contents."""
    files = []
    for name in parse_toc_yaml(root / "_toc.yml"):
        found = [path for suffix in (".ipynb", ".md") if (path := root / (name + suffix)).exists()]
        if not found:
            raise SystemExit(f"_toc.yml lists {name}, but there is no such .ipynb or .md file")
        files.append(found[0])
    return files


def chapters(root: Path) -> list[Path]:
    """The pages that are notebooks."""
    return [path for path in pages(root) if path.suffix == ".ipynb"]


def nbval(root: Path, paths: list[Path], jobs: int, *options: str) -> int:
    """Run notebooks of the book at `root`, `jobs` at a time, and return pytest's exit status."""
    workers = min(jobs, len(paths))
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "--quiet", *options]
    command += ["--config-file", str(ROOT / "pyproject.toml"), "--rootdir", str(root)]
    command += ["-p", "no:cacheprovider", "-n", str(workers if workers > 1 else 0)]
    environment = os.environ | {"PYTEST_ADDOPTS": ""}  # which might leave cells out
    return subprocess.run([*command, *paths], cwd=root, env=environment).returncode


def run_notebooks(root: Path, jobs: int) -> Path:
    """Bring the cache up to date, print what each notebook costs, and return the cache's folder."""
    root = root.resolve()
    cache = Cache(root)
    cache.drop_outdated()
    notebooks = chapters(root)
    stale = []
    for path in notebooks:
        notebook = nbformat.read(path, 4)
        if cost := cache.cost(path):
            print(cost.row(path.name, "cached"), flush=True)
        elif any(cell.cell_type == "code" for cell in notebook.cells):
            stale.append(path)
        else:  # pytest would find nothing in it to run
            cache.store(path, notebook, Cost(0, 0, 0, 0))
    status = nbval(root, stale, jobs) if stale else 0
    failed = sorted(path.name for path in stale if not cache.cost(path))
    print(f"notebooks: {len(notebooks) - len(failed)} passed, {len(failed)} failed", flush=True)
    if failed or status:
        raise SystemExit(f"The book was not built: {', '.join(failed) or 'pytest'} failed.")
    return cache.folder
