"""Time the book's chapters, its first build and its tests, each beside one SVD.

python tests/benchmark_book.py                        every part, in about fifteen minutes
python tests/benchmark_book.py chapters book          only these parts
python tests/benchmark_book.py chapters --only 03 12  only the chapters whose names start so
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from benchmark import SHAPES, machine, size, table, timed
from scipy import linalg
from threadpoolctl import threadpool_limits

from tools import ROOT
from tools.publish import notebooks
from tools.publish.cache import Cache
from tools.publish.costs import RECORD, read_costs

SVD = f"one SVD, {size(SHAPES[0])}"


def svd_seconds() -> float:
    """The processor time of a thin SVD in float64 on one thread, by which machines compare."""
    A = np.random.default_rng(0).standard_normal(SHAPES[0])
    with threadpool_limits(1):
        seconds, _ = timed(linalg.svd, A, full_matrices=False, check_finite=False)
    return seconds


def chapters(options: argparse.Namespace) -> None:
    """Each chapter as a reader runs it: alone, on one thread, and with live sliders."""
    root = options.root
    paths = [path for path in notebooks.chapters(root) if path.name.startswith(tuple(options.only))]
    if not paths:
        raise SystemExit(f"No chapter's name starts with {' or '.join(options.only)}.")
    svd = svd_seconds()
    if notebooks.nbval(root, paths, 1, "--corners", "--no-summary"):
        raise SystemExit("A chapter failed: `make test-notebooks` says why.")
    costs = read_costs(root)
    rows = []
    for path in paths:
        cost = costs[path.relative_to(root).as_posix()]
        total = [f"{cost.seconds:.1f} s", f"{cost.seconds / svd:.1f}"]
        slowest = f"{cost.slowest_seconds:.1f} s (cell {cost.slowest_cell})"
        move = f"{cost.slowest_move:.2f} s" if cost.slowest_move else ""
        rows.append([path.stem, *total, slowest, move, f"{cost.megabytes:.0f} MB"])
    header = ["chapter", "CPU time", "in SVDs", "slowest cell", "slowest move", "peak memory"]
    table(f"The chapters, live ({SVD}: {svd:.2f} s)", header, rows)


def book(options: argparse.Namespace) -> None:
    """The first `make book`: it deletes the cached outputs, which the build then makes again."""
    shutil.rmtree(Cache(options.root).folder, ignore_errors=True)
    (options.root / RECORD).unlink(missing_ok=True)
    _make("book", options)


def test(options: argparse.Namespace) -> None:
    """`make test`, with nothing in mypy's cache."""
    with tempfile.TemporaryDirectory() as empty:
        _make("test", options, MYPY_CACHE_DIR=empty)


def _make(target: str, options: argparse.Namespace, **variables: str) -> None:
    svd = svd_seconds()
    command = ["make", target, f"JOBS={options.jobs}"]
    environment = os.environ | variables
    start, used = time.perf_counter(), _childrens_seconds()
    result = subprocess.run(command, cwd=options.root, env=environment, stdout=sys.stderr)
    wall, cpu = time.perf_counter() - start, _childrens_seconds() - used
    if result.returncode:
        raise SystemExit(f"`make {target}` failed.")
    header = ["jobs", "wall time", "in SVDs", "CPU time", SVD]
    row = [str(options.jobs), f"{wall:.0f} s", f"{wall / svd:.0f}", f"{cpu:.0f} s", f"{svd:.2f} s"]
    table(f"make {target}", header, [row])


def _childrens_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


PARTS = {part.__name__: part for part in (chapters, book, test)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--only", nargs="+", default=[""], help="the starts of chapters' names")
    parser.add_argument("--jobs", type=int, default=2, help="JOBS for make (default: 2)")
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder that holds _toc.yml")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part named {min(unknown)}; choose from {', '.join(PARTS)}")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    options.root = options.root.resolve()
    machine(1)
    for name, part in PARTS.items():
        if name in options.parts or not options.parts:
            part(options)


if __name__ == "__main__":
    main()
