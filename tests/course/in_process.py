"""Run an assignment's cells in this process, which is far quicker than starting a kernel."""

import importlib
import linecache
import warnings
from functools import cache

from nbgrader.utils import is_solution

from tools.course import assignments
from tools.course.grading.cells import grade_id, tests

COURSE = assignments.load()


def answers(name):
    return importlib.import_module(f"answers.{name}")


compiled = cache(compile)


def run(code, names):
    """Execute a cell, and keep its text where `inspect` looks for it, as a kernel does."""
    label = f"<cell {hash(code)}>"
    linecache.cache[label] = len(code), None, code.splitlines(keepends=True), label
    with warnings.catch_warnings(action="ignore"):
        exec(compiled(code, label, "exec"), names)
    return names


def solved(notebook, right="", wrong=""):
    """The names that a notebook defines, after a replacement in its answers."""
    names, replaced = {"__name__": "__main__"}, not right
    marked = set(map(grade_id, tests(notebook)))
    for cell in notebook.cells:
        skipped = grade_id(cell) in marked or "-experiment-" in grade_id(cell)
        if cell.cell_type == "code" and not skipped:
            edit = is_solution(cell) and right in cell.source
            run(cell.source.replace(right, wrong) if edit else cell.source, names)
            replaced |= edit
    assert replaced, f"No answer contains {right!r}."
    return names


def checks(name):
    """The code of each test, hidden part included, by the last word of its label."""
    return {grade_id(cell).split("-")[-1]: cell.source for cell in tests(COURSE[name].source)}
